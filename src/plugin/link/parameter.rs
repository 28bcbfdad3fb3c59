//! Any parameter, as a host and a saved state see it.

use nice_plug::params::InternalParamMut;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{BoolParam, Enum, EnumParam, FloatParam, Param, ParamFlags, ParamPtr};

/// A parameter of any type. Its values here are normalized, from 0 to 1.
pub trait Parameter: Sync {
    fn title(&self) -> &str;
    fn suffix(&self) -> &str;
    /// One less than the number of choices, or 0 for a continuous parameter.
    fn steps(&self) -> usize;
    /// Whether the values are named choices. A list of two choices is still a list, and not a switch.
    fn is_list(&self) -> bool;
    fn is_bypass(&self) -> bool;
    fn is(&self, pointer: ParamPtr) -> bool;
    /// The default value.
    fn initial(&self) -> f64;
    /// The value without modulation.
    fn get(&self) -> f64;
    fn set(&self, value: f64);
    fn modulate(&self, offset: f64);
    fn text(&self, value: f64, with_unit: bool) -> String;
    fn parse(&self, text: &str) -> Option<f64>;
    /// Converts a normalized value to the parameter's own unit, or to the index of a choice.
    fn to_plain(&self, value: f64) -> f64;
    fn normalize(&self, plain: f64) -> f64;
    fn save(&self) -> ParamValue;
    fn load(&self, saved: &ParamValue);
}

/// What differs between numbers, switches and lists.
trait Kind: InternalParamMut + Sync {
    const IS_LIST: bool = false;

    fn number(plain: Self::Plain) -> f64;
    fn plain(number: f64) -> Self::Plain;
    fn saved(&self) -> ParamValue;
    fn restored(&self, saved: &ParamValue) -> Option<Self::Plain>;

    fn store(&self, plain: Self::Plain) {
        // SAFETY: this only stores atomics. nice-plug marks it to keep it for wrappers, and we are one.
        unsafe { self._internal_set_plain_value(plain) };
    }
}

impl Kind for FloatParam {
    fn number(plain: f32) -> f64 {
        plain.into()
    }

    fn plain(number: f64) -> f32 {
        number as f32
    }

    fn saved(&self) -> ParamValue {
        ParamValue::F32(self.unmodulated_plain_value())
    }

    fn restored(&self, saved: &ParamValue) -> Option<f32> {
        let ParamValue::F32(number) = *saved else { return None };
        Some(number.clamp(self.preview_plain(0.0), self.preview_plain(1.0)))
    }
}

impl Kind for BoolParam {
    fn number(plain: bool) -> f64 {
        plain.into()
    }

    fn plain(number: f64) -> bool {
        number > 0.5
    }

    fn saved(&self) -> ParamValue {
        ParamValue::Bool(self.unmodulated_plain_value())
    }

    fn restored(&self, saved: &ParamValue) -> Option<bool> {
        if let ParamValue::Bool(on) = *saved { Some(on) } else { None }
    }
}

impl<T: Enum + PartialEq + Sync + 'static> Kind for EnumParam<T> {
    const IS_LIST: bool = true;

    fn number(plain: T) -> f64 {
        plain.to_index() as f64
    }

    fn plain(number: f64) -> T {
        T::from_index((number.round() as usize).min(T::variants().len() - 1))
    }

    fn saved(&self) -> ParamValue {
        let index = self.unmodulated_plain_value().to_index();
        T::ids().map_or(ParamValue::I32(index as i32), |ids| ParamValue::String(ids[index].into()))
    }

    fn restored(&self, saved: &ParamValue) -> Option<T> {
        match saved {
            ParamValue::String(id) => T::ids()?.iter().position(|known| known == id).map(T::from_index),
            ParamValue::I32(index) => Some(Self::plain(f64::from(*index))),
            _ => None,
        }
    }
}

impl<P: Kind> Parameter for P {
    fn title(&self) -> &str {
        self.name()
    }

    fn suffix(&self) -> &str {
        self.unit().trim()
    }

    fn steps(&self) -> usize {
        self.step_count().unwrap_or(0)
    }

    fn is_list(&self) -> bool {
        P::IS_LIST
    }

    fn is_bypass(&self) -> bool {
        self.flags().contains(ParamFlags::BYPASS)
    }

    fn is(&self, pointer: ParamPtr) -> bool {
        self.as_ptr() == pointer
    }

    fn initial(&self) -> f64 {
        self.default_normalized_value().into()
    }

    fn get(&self) -> f64 {
        self.unmodulated_normalized_value().into()
    }

    fn set(&self, value: f64) {
        if value.is_finite() {
            self.store(self.preview_plain(value as f32));
        }
    }

    fn modulate(&self, offset: f64) {
        if offset.is_finite() {
            // SAFETY: as in `store`.
            unsafe { self._internal_modulate_value(offset as f32) };
        }
    }

    fn text(&self, value: f64, with_unit: bool) -> String {
        self.normalized_value_to_string(value as f32, with_unit)
    }

    fn parse(&self, text: &str) -> Option<f64> {
        self.string_to_normalized_value(text).map(f64::from)
    }

    fn to_plain(&self, value: f64) -> f64 {
        P::number(self.preview_plain(value as f32))
    }

    fn normalize(&self, plain: f64) -> f64 {
        self.preview_normalized(P::plain(plain)).into()
    }

    fn save(&self) -> ParamValue {
        self.saved()
    }

    fn load(&self, saved: &ParamValue) {
        self.restored(saved).into_iter().for_each(|plain| self.store(plain));
    }
}
