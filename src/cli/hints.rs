//! Words the library's errors and warnings for the command line, with the flag that helps.

use crate::delivery::Warning;
use crate::delivery::report::{Failure, Report};
use crate::delivery::timecode::TimeError;
use crate::delivery::warnings::{
    CorrectionWarning, LeftOut, LoudnessLimit, MeasurementWarning, Omission, ReadWarning, Shortfall, TagWarning,
    WriteWarning,
};
use crate::jobs::{Error, Failed, OptionsError};

pub(super) fn describe_error(error: &Error) -> String {
    match error {
        Error::Within { subject, cause } => format!("{subject}: {}", describe_error(cause)),
        Error::Stopped { cause, consequence } => format!("{}; {consequence}", describe_error(cause)),
        Error::Exists(_) => format!("{error}; --force replaces it"),
        Error::FaultyAdm(cause) => {
            format!("its ADM metadata is faulty (--layout or --channels reads the file without it): {cause}")
        }
        Error::SpeakersUnknown => format!("{error}; name them with --layout"),
        Error::Partial(omission) => describe_omission(omission),
        Error::Time(error) => describe_time(error),
        Error::Options(error) => describe_options(error),
        _ => error.to_string(),
    }
}

pub(super) fn describe_failure(failed: &Failed) -> Failure {
    Failure { name: failed.name.clone(), cause: describe_error(&failed.error) }
}

fn describe_options(error: &OptionsError) -> String {
    match error {
        OptionsError::Start(cause) => format!("--from: {}", describe_time(cause)),
        OptionsError::End(cause) => format!("--to: {}", describe_time(cause)),
        OptionsError::EndBeforeStart => "--to has to come after --from".into(),
        OptionsError::SeveralMixes => "--curve and --stems are for one mix at a time".into(),
        OptionsError::FormatForFile => "--format is for a folder; a file's own ending picks its format".into(),
        OptionsError::FormatIsNoEnding => "--format takes an ending such as flac".into(),
        OptionsError::CurveName(path) => format!("{}: the name for --curve has to end in .csv", path.display()),
        OptionsError::ReportName(path) => format!("{}: --report replaces only .html files", path.display()),
        OptionsError::DialnormUnused => "--dialnorm is for --as line, rf or portable, and for --drc".into(),
        OptionsError::SeveralToPipe | OptionsError::AudioToTerminal => format!("-o -: {error}"),
        OptionsError::NoSpec | OptionsError::SkipWithoutMeasuring => error.to_string(),
    }
}

fn describe_time(error: &TimeError) -> String {
    match error {
        TimeError::NeedsFrameRate(_) => format!("{error} with --fps"),
        TimeError::NotATime(_) => error.to_string(),
    }
}

fn describe_omission(omission: &Omission) -> String {
    match omission {
        Omission::FirstOfMonoTracks(_) => format!("{omission}, as with --track 1,2"),
        Omission::FirstOfLabelledTracks { first, last, .. } => format!("{omission}, with --track {first}-{last}"),
        Omission::UnrenderedObjects(_) => omission.to_string(),
    }
}

pub(super) fn describe_shortfall(shortfall: &Shortfall) -> String {
    match shortfall {
        Shortfall::UnderTarget { by, limit: LoudnessLimit::LimiterOff } => {
            format!("{:.2} LU under the target: --no-limit stops the gain at the ceiling", by.0)
        }
        Shortfall::MixedLayouts(_) => format!("{shortfall}; --downmix mono makes them all mono"),
        Shortfall::CodecPeak(peak) => {
            format!("the codec takes the true peak to {:.2} dBTP; a higher --bitrate may help", peak.0)
        }
        Shortfall::LimitBroken(criterion) => match criterion.key {
            "sample_rate" => format!("{shortfall} without --rate"),
            "bit_depth" => format!("{shortfall} without --bits"),
            "layout" => format!("{shortfall} without --downmix"),
            _ => shortfall.to_string(),
        },
        _ => shortfall.to_string(),
    }
}

fn describe_warning(warning: &Warning) -> String {
    match warning {
        Warning::Omission(omission) => describe_omission(omission),
        Warning::Read(ReadWarning::SpeakersGuessed) => format!("{warning}: --layout or --channels settles it"),
        Warning::Measurement(MeasurementWarning::LineupCounted) => format!("{warning}; --skip-lineup leaves that out"),
        Warning::Write(WriteWarning::LayoutNotNamed(_)) => format!("{warning}: read it with --layout"),
        Warning::Write(WriteWarning::CopiedUnchanged(_)) => format!("{warning}; --track picks the track to work on"),
        Warning::Write(WriteWarning::NotInOutput(parts)) if parts.contains(&LeftOut::Picture) => {
            format!("{warning}; to keep a movie whole, give the output its ending, or for a folder --format same")
        }
        Warning::Correction(CorrectionWarning::DownmixOfGuess(_)) => format!("{warning}; --layout settles it"),
        Warning::Tag(TagWarning::GainClamped { .. }) => format!("{warning}; --no-clamp keeps it"),
        Warning::Correction(CorrectionWarning::Shortfall(shortfall)) => describe_shortfall(shortfall),
        Warning::Correction(CorrectionWarning::GainRangeReached(count)) => {
            format!("--max-boost or --max-cut keeps {count} of the programmes off the target")
        }
        _ => warning.to_string(),
    }
}

/// The report, with its warnings in the command line's words.
pub(super) fn with_hints(mut report: Report) -> Report {
    report.warnings = report.typed_warnings().iter().map(describe_warning).collect();
    let omission = report.typed_warnings().iter().find(|warning| matches!(warning, Warning::Omission(_)));
    report.omission = omission.map(describe_warning).or(report.omission.take());
    report
}
