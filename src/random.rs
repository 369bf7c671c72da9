//! Random streams derived from names, so that no stream depends on how many others exist.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

/// The generator behind every random draw.
pub type Generator = Pcg64Mcg;

/// A node in a tree of seeds: experiment seed, then stream name, then trial, and so on.
#[derive(Clone, Copy, Debug)]
pub struct Stream([u8; 32]);

impl Stream {
    pub fn new(seed: u64, name: &str) -> Self {
        Self([0; 32]).index(seed).child(name)
    }

    pub fn child(self, name: &str) -> Self {
        self.derive(b'n', name.as_bytes())
    }

    pub fn index(self, index: u64) -> Self {
        self.derive(b'i', &index.to_le_bytes())
    }

    pub fn generator(self) -> Generator {
        Generator::from_seed(std::array::from_fn(|i| self.0[i]))
    }

    fn derive(self, tag: u8, label: &[u8]) -> Self {
        let mut hasher = blake3::Hasher::new_keyed(&self.0);
        Self(hasher.update(&[tag]).update(label).finalize().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::Rng;

    #[test]
    fn every_part_of_the_path_matters() {
        let first = |stream: Stream| stream.generator().next_u64();
        let draws = std::collections::BTreeSet::from([
            first(Stream::new(1, "a")),
            first(Stream::new(2, "a")),
            first(Stream::new(1, "b")),
            first(Stream::new(1, "a").index(0)),
            first(Stream::new(1, "a").index(1)),
            first(Stream::new(1, "a").child("\0\0\0\0\0\0\0\0")),
        ]);
        assert_eq!(draws.len(), 6);
    }
}
