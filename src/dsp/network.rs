//! Runs the small trained networks of the speech and transition detectors.
//!
//! A network is a stack of convolutions along time with ReLU between them. Its file is a line that says what made it,
//! and for each layer: `span`, `stride`, `inputs`, `outputs` and dilation, then the weights and the biases, all as
//! little-endian `f32`.

/// A file of weights, without the first line.
pub(crate) fn without_origin(file: &[u8]) -> &[u8] {
    file.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default()
}

/// One convolution.
#[derive(Clone, Debug)]
pub struct Layer {
    /// How many input rows one output row sees.
    pub span: usize,
    /// How many input rows lie between output rows.
    pub stride: usize,
    /// The width of an input row.
    pub inputs: usize,
    /// `span * inputs` rows of weights, each as wide as `biases`.
    pub weights: Vec<f32>,
    /// One bias for each output.
    pub biases: Vec<f32>,
}

/// A layer, with its state as the rows pass through.
#[derive(Clone, Debug)]
struct Stage {
    layer: Layer,
    dilation: usize,
    /// The input rows that the next output depends on, oldest first.
    seen: Vec<f32>,
    rows_until_output: usize,
    output: Vec<f32>,
}

/// A network that takes one row at a time. Only building it allocates.
#[derive(Clone, Debug)]
pub struct Network {
    stages: Vec<Stage>,
}

impl Network {
    /// A network of these layers.
    pub fn new(layers: Vec<Layer>) -> Network {
        Network::dilated(layers.into_iter().map(|layer| (layer, 1)))
    }

    /// A network of layers, each with its dilation: the distance between the rows that it sees. A layer that skips rows
    /// has to be as wide as its input, and adds the middle row to its output.
    pub fn dilated(layers: impl IntoIterator<Item = (Layer, usize)>) -> Network {
        let stage = |(layer, dilation): (Layer, usize)| Stage {
            seen: vec![0.0; ((layer.span - 1) * dilation + 1) * layer.inputs],
            rows_until_output: (layer.span - 1) * dilation + 1,
            dilation,
            output: layer.biases.clone(),
            layer,
        };
        Network { stages: layers.into_iter().map(stage).collect() }
    }

    /// Reads one of the files that are built into this crate.
    pub(crate) fn from_bytes(file: &[u8]) -> Network {
        let mut numbers = without_origin(file).as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
        let mut take = |count: usize| numbers.by_ref().take(count).collect::<Vec<_>>();
        let mut layers = Vec::new();
        while let [span, stride, inputs, outputs, dilation] = take(5)[..] {
            let [span, stride, inputs, outputs, dilation] =
                [span, stride, inputs, outputs, dilation].map(|size| size as usize);
            layers.push((
                Layer { span, stride, inputs, weights: take(span * inputs * outputs), biases: take(outputs) },
                dilation,
            ));
        }
        Network::dilated(layers)
    }

    /// The file of this network, after its first line.
    pub fn to_bytes(&self) -> Vec<u8> {
        let numbers = self.stages.iter().flat_map(|Stage { layer, dilation, .. }| {
            let sizes = [layer.span, layer.stride, layer.inputs, layer.biases.len(), *dilation].map(|size| size as f32);
            sizes.into_iter().chain(layer.weights.iter().chain(&layer.biases).copied())
        });
        numbers.flat_map(f32::to_le_bytes).collect()
    }

    /// Takes a row, and gives the last layer's output when one is due.
    pub fn push<'a>(&'a mut self, mut row: &'a [f32]) -> Option<&'a [f32]> {
        let hidden = self.stages.len().checked_sub(1)?;
        for (depth, Stage { layer, dilation, seen, rows_until_output, output }) in self.stages.iter_mut().enumerate() {
            seen.copy_within(layer.inputs.., 0);
            let newest = seen.len() - layer.inputs;
            seen[newest..].iter_mut().zip(row).for_each(|(seen, value)| *seen = *value);
            *rows_until_output -= 1;
            if *rows_until_output > 0 {
                return None;
            }
            *rows_until_output = layer.stride;
            output.copy_from_slice(&layer.biases);
            let (rows, width) = (seen.chunks_exact(layer.inputs).step_by(*dilation), layer.biases.len());
            for (row, weights) in rows.zip(layer.weights.chunks_exact(layer.inputs * width)) {
                for (&value, weights) in row.iter().zip(weights.chunks_exact(width)).filter(|(value, _)| **value != 0.0)
                {
                    output.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += value * weight);
                }
            }
            if *dilation > 1 {
                output.iter_mut().zip(&seen[newest / 2..]).for_each(|(sum, middle)| *sum += middle);
            }
            if depth < hidden {
                output.iter_mut().for_each(|sum| *sum = sum.max(0.0));
            }
            row = output;
        }
        Some(row)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_strided_convolution_matches_arithmetic_after_a_round_trip() {
        let difference = Layer { span: 2, stride: 2, inputs: 1, weights: vec![-1.0, 1.0], biases: vec![0.0] };
        let scale = Layer { span: 1, stride: 1, inputs: 1, weights: vec![-2.0], biases: vec![0.5] };
        let mut network =
            Network::from_bytes(&[b"Made here\n".into(), Network::new(vec![difference, scale]).to_bytes()].concat());
        let outputs = [1.0, 4.0, 9.0, 2.0].map(|value| network.push(&[value]).map(|row| row[0]));
        assert_eq!(outputs, [None, Some(-5.5), None, Some(0.5)]);
    }

    #[test]
    fn a_dilated_convolution_skips_rows_and_adds_the_middle_one() {
        let layer = Layer { span: 3, stride: 1, inputs: 1, weights: vec![1.0, 10.0, 100.0], biases: vec![0.0] };
        let mut network = Network::dilated([(layer, 2)]);
        let outputs = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|value| network.push(&[value]).map(|row| row[0]));
        assert_eq!(outputs[3..], [None, Some(534.0), Some(646.0)]);
    }
}
