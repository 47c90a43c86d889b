//! A random walk on the flip graph (Kauers and Moosbauer 2023), with the plus transitions of Arai,
//! Ichikawa and Hukushima (2024).
//!
//! Invariant: the products always sum to the same tensor over GF(2); none has a zero factor, no two
//! share two factors, and `pairs` lists exactly those that share one. The path depends on the start,
//! the seed and the patience alone, and not on how it is cut into runs.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::tensor::Product;
use crate::context::Context;
use crate::error::{Error, Result};

/// Plus transitions may raise the rank this far above the best.
const SLACK: usize = 2;
/// After this many rounds of patience above the best rank, the walk goes back to its best scheme.
const ROUNDS_ABOVE: u32 = 50;
/// Eight times the rank of the classical 8×8×8 scheme; it keeps an index within 16 bits.
const MOST_PRODUCTS: usize = 4096;
/// A step that reduces compares every two products: milliseconds at [`MOST_PRODUCTS`].
const FLIPS_PER_CHECK: u64 = 8;

/// Two products with the same factor on `axis`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    axis: u16,
    products: [u16; 2],
}

/// A walk that can be continued.
#[derive(Debug, Clone)]
pub struct Walk {
    products: Vec<Product>,
    pairs: Vec<Pair>,
    random: Xoshiro256PlusPlus,
    best: Vec<Product>,
    history: Vec<(u64, usize)>,
    flips: u64,
    patience: u64,
    next_escape: u64,
    rounds_above: u32,
}

impl Walk {
    /// A walk from `start`, which tries a plus transition every `patience` flips without a record.
    pub fn new(start: &[Product], seed: u64, patience: u64) -> Result<Self> {
        if start.len() > MOST_PRODUCTS {
            let count = start.len();
            return Err(Error::Value(format!(
                "a walk starts from at most {MOST_PRODUCTS} products, not {count}"
            )));
        }
        if patience == 0 {
            return Err(Error::Value("patience must be positive".into()));
        }
        let mut walk = Self {
            products: start.to_vec(),
            pairs: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            best: Vec::new(),
            history: Vec::new(),
            flips: 0,
            patience,
            next_escape: patience,
            rounds_above: 0,
        };
        walk.reduce();
        Ok(walk)
    }

    /// The scheme of least rank so far; of several, a recent one.
    pub fn best(&self) -> &[Product] {
        &self.best
    }

    /// The number of steps taken.
    pub fn flips(&self) -> u64 {
        self.flips
    }

    /// `(flips, rank)` at the start and at each record.
    pub fn history(&self) -> &[(u64, usize)] {
        &self.history
    }

    /// Takes `flips` more steps, or fewer if the best rank comes down to `rank`.
    pub fn run(&mut self, ctx: &Context, flips: u64, rank: usize) -> Result<()> {
        let end = self.flips.saturating_add(flips);
        while self.flips < end && self.best.len() > rank {
            if self.flips.is_multiple_of(FLIPS_PER_CHECK) {
                ctx.check()?;
            }
            self.flips += 1;
            if self.pairs.is_empty() || self.flips >= self.next_escape {
                self.escape();
            } else {
                self.flip();
            }
        }
        Ok(())
    }

    /// An index below `len`, and 32 further random bits.
    fn draw(&mut self, len: usize) -> (usize, usize) {
        let word = self.random.next_u64();
        ((((word >> 32) * len as u64) >> 32) as usize, word as u32 as usize)
    }

    /// `a⊗b⊗c + a⊗b'⊗c' = a⊗(b + b')⊗c + a⊗b'⊗(c + c')`.
    fn flip(&mut self) {
        let (choice, bits) = self.draw(self.pairs.len());
        let Pair { axis, products } = self.pairs[choice];
        let (first, second) = (products[bits & 1], products[!bits & 1]);
        let turn = (bits >> 1 & 1) as u16;
        let (b, c) = ((axis + 1 + turn) % 3, (axis + 2 - turn) % 3);
        let (x, y) = (self.products[usize::from(first)], self.products[usize::from(second)]);
        self.pairs.retain(|pair| {
            let holds = |product| (pair.products[0] == product) | (pair.products[1] == product);
            !((pair.axis == b) & holds(first) | (pair.axis == c) & holds(second))
        });
        let sum = |axis: u16| x[usize::from(axis)] ^ y[usize::from(axis)];
        // Neither sum is zero, since the two products share no second factor.
        if self.set(first, b, sum(b)) | self.set(second, c, sum(c)) {
            self.reduce();
        }
    }

    /// Replaces a factor and lists its new pairs. True if two products may now share two factors.
    fn set(&mut self, product: u16, axis: u16, factor: u64) -> bool {
        let (own, side) = (usize::from(product), usize::from(axis));
        self.products[own][side] = factor;
        let changed = self.products[own];
        let mut reducible = false;
        for (index, other) in self.products.iter().enumerate() {
            if other[side] == factor && index != own {
                self.pairs.push(Pair { axis, products: [product, index as u16] });
                reducible |= shared(other, &changed) > 1;
            }
        }
        reducible
    }

    /// Leaves a part of the graph that has no reduction, through a scheme with one more product.
    fn escape(&mut self) {
        self.next_escape = self.flips.saturating_add(self.patience);
        self.record();
        self.rounds_above += 1;
        if self.rounds_above > ROUNDS_ABOVE {
            self.products.clone_from(&self.best);
        } else if (2..self.best.len() + SLACK).contains(&self.products.len()) {
            let (first, bits) = self.draw(self.products.len());
            let (second, _) = self.draw(self.products.len());
            if first != second {
                let [a, b, c] = [0, 1, 2].map(|axis| (axis + bits % 3) % 3);
                let (x, y) = (self.products[first], self.products[second]);
                // Split x along a into (x_a + y_a) and y_a, and flip the second part with y.
                let mut part = x;
                (part[a], part[b]) = (y[a], x[b] ^ y[b]);
                self.products[first][a] ^= y[a];
                self.products[second][c] ^= x[c];
                self.products.push(part);
            }
        }
        self.reduce();
    }

    /// Merges products until the invariant holds again.
    fn reduce(&mut self) {
        let mut kept: Vec<Product> = Vec::with_capacity(self.products.len());
        for mut product in self.products.drain(..) {
            while let Some(index) = kept.iter().position(|other| shared(other, &product) > 1) {
                let other = kept.swap_remove(index);
                let axis = (0..3).find(|&axis| other[axis] != product[axis]).unwrap_or(0);
                product[axis] ^= other[axis];
            }
            if !product.contains(&0) {
                kept.push(product);
            }
        }
        self.pairs.clear();
        for (second, y) in kept.iter().enumerate() {
            for (first, x) in kept[..second].iter().enumerate() {
                let products = [first as u16, second as u16];
                let axes = (0..3).filter(|&axis| x[axis] == y[axis]);
                self.pairs.extend(axes.map(|axis| Pair { axis: axis as u16, products }));
            }
        }
        self.products = kept;
        self.record();
    }

    fn record(&mut self) {
        let rank = self.products.len();
        if self.history.is_empty() || rank < self.best.len() {
            self.history.push((self.flips, rank));
            self.next_escape = self.flips.saturating_add(self.patience);
        } else if rank > self.best.len() {
            return;
        }
        self.best.clone_from(&self.products);
        self.rounds_above = 0;
    }
}

/// How many factors two products have in common.
fn shared(x: &Product, y: &Product) -> usize {
    x.iter().zip(y).filter(|(x, y)| x == y).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::Tensor;

    fn sorted(pairs: &[Pair]) -> Vec<Pair> {
        let mut pairs = pairs.to_vec();
        pairs.iter_mut().for_each(|pair| pair.products.sort());
        pairs.sort();
        pairs
    }

    #[test]
    fn every_step_keeps_the_invariant() {
        let ctx = Context::new().unwrap();
        for (m, k, n) in [(1, 1, 1), (1, 2, 1), (2, 2, 2), (2, 3, 2), (1, 64, 1)] {
            let tensor = Tensor::matrix_product(m, k, n).unwrap();
            let mut walk = Walk::new(&tensor.decomposition(), 5, 7).unwrap();
            for _ in 0..1500 {
                walk.run(&ctx, 1, 0).unwrap();
                assert!(tensor.is_sum_of(&walk.products) && tensor.is_sum_of(walk.best()));
                let afresh = Walk::new(&walk.products, 0, 1).unwrap();
                assert_eq!(afresh.products, walk.products);
                assert_eq!(sorted(&afresh.pairs), sorted(&walk.pairs));
            }
        }
    }

    #[test]
    fn a_start_is_reduced() {
        let walk = Walk::new(&[[1, 2, 4], [0, 1, 1], [1, 2, 4], [3, 3, 1], [3, 3, 2]], 0, 1);
        assert_eq!(walk.unwrap().best(), [[3, 3, 3]]);
    }
}
