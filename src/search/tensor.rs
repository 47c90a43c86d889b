//! Tensors and their decompositions over GF(2). Each axis has at most 64 entries, so that a linear
//! form is one word.

use crate::error::{Error, Result};

/// The forms in A, B and C of one product: bit `i` of a word is the coefficient of entry `i`.
pub type Product = [u64; 3];

/// A bilinear problem with integer coefficients.
#[derive(Debug, Clone)]
pub struct Tensor {
    sizes: [usize; 3],
    entries: Vec<([usize; 3], i64)>,
}

impl Tensor {
    /// The tensor in which each `([i, j, k], x)` adds `x·a_i·b_j` to `c_k`.
    pub fn new(sizes: [usize; 3], entries: Vec<([usize; 3], i64)>) -> Result<Self> {
        check_sizes(sizes)?;
        match entries.iter().find(|(place, _)| (0..3).any(|axis| place[axis] >= sizes[axis])) {
            Some((place, _)) => Err(Error::Value(format!("{place:?} is outside the tensor"))),
            None => Ok(Self { sizes, entries }),
        }
    }

    /// The `m×k` by `k×n` product, with all three matrices row by row.
    pub fn matrix_product(m: usize, k: usize, n: usize) -> Result<Self> {
        let sizes = [m.saturating_mul(k), k.saturating_mul(n), m.saturating_mul(n)];
        check_sizes(sizes)?;
        let triples = (0..m * k * n).map(|t| (t / (k * n), t / n % k, t % n));
        Self::new(sizes, triples.map(|(i, j, l)| ([i * k + j, j * n + l, i * n + l], 1)).collect())
    }

    /// The number of entries of A, B and C.
    pub fn sizes(&self) -> [usize; 3] {
        self.sizes
    }

    /// One product for each odd entry: the classical scheme over GF(2).
    pub fn decomposition(&self) -> Vec<Product> {
        let odd = self.entries.iter().filter(|(_, value)| value % 2 != 0);
        odd.map(|(place, _)| place.map(|index| 1 << index)).collect()
    }

    /// Whether `products` sum to the tensor over GF(2).
    pub fn is_sum_of(&self, products: &[Product]) -> bool {
        let mut sum = vec![[0u64; 64]; 64];
        for &[u, v, w] in self.decomposition().iter().chain(products) {
            for i in ones(u) {
                ones(v).for_each(|j| sum[i][j] ^= w);
            }
        }
        sum.as_flattened().iter().all(|&word| word == 0)
    }

    /// The entries modulo 2^64, with the last axis running fastest.
    pub(super) fn dense(&self) -> Vec<u64> {
        let mut dense = vec![0u64; self.sizes.iter().product()];
        for &(place, value) in &self.entries {
            let entry = &mut dense[self.offset(place)];
            *entry = entry.wrapping_add_signed(value);
        }
        dense
    }

    pub(super) fn offset(&self, [i, j, k]: [usize; 3]) -> usize {
        (i * self.sizes[1] + j) * self.sizes[2] + k
    }
}

fn check_sizes(sizes: [usize; 3]) -> Result<()> {
    if sizes.iter().all(|size| (1..=64).contains(size)) {
        return Ok(());
    }
    Err(Error::Value(format!("A, B and C must each have 1 to 64 entries, not {sizes:?}")))
}

/// The positions of the set bits, lowest first.
pub(super) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}
