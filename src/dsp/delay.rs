//! The recent past of each channel.

/// A ring of samples for each channel. It starts out silent.
pub(crate) struct Delay {
    rings: Vec<Vec<f32>>,
    len: usize,
    next: usize,
}

impl Delay {
    pub fn new(channels: usize, len: usize) -> Delay {
        Delay { rings: vec![vec![0.0; len]; channels], len, next: 0 }
    }

    pub fn clear(&mut self) {
        self.rings.iter_mut().for_each(|ring| ring[..self.len].fill(0.0));
    }

    /// Changes the length, up to the one that the delay was made with. The caller has to `clear` it next.
    pub fn set_len(&mut self, len: usize) {
        (self.len, self.next) = (len, 0);
    }

    /// Appends `frames` frames, which `source` gives by channel.
    pub fn write<'a>(&mut self, frames: usize, source: impl Iterator<Item = &'a [f32]>) {
        for (ring, samples) in self.rings.iter_mut().zip(source) {
            let (head, wrapped) = samples.split_at(frames.min(self.len - self.next));
            ring[self.next..][..head.len()].copy_from_slice(head);
            ring[..wrapped.len()].copy_from_slice(wrapped);
        }
        self.next = (self.next + frames) % self.len;
    }

    /// Fills `into` with the samples that end `age` frames ago.
    pub fn read(&self, channel: usize, age: usize, into: &mut [f32]) {
        let ring = &self.rings[channel];
        let start = (self.next + self.len - age - into.len()) % self.len;
        let (head, wrapped) = into.split_at_mut(into.len().min(self.len - start));
        head.copy_from_slice(&ring[start..][..head.len()]);
        wrapped.copy_from_slice(&ring[..wrapped.len()]);
    }
}
