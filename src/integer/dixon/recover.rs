//! From the `p`-adic digits of a solution to its numerators and their denominator.
//!
//! One random combination of the entries is reconstructed, which gives nearly all of the
//! denominator `d`. The numerators `y = d·x mod pᵏ` then need only half the digits. Whatever was
//! guessed on the way, `Ay ≡ d·b (mod pᵏ)`; so if both sides are below `pᵏ/2` in size, they are
//! equal. That is the proof, at any precision (Cabay, 1971).

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::lifting::Lifting;
use super::radix::Radix;
use crate::context::Context;
use crate::error::Result;
use crate::integer::big::{self, Divisor, Int};
use crate::integer::matrix::{IntMat, entries, update_each};
use crate::integer::product::multiplication_cycles;
use crate::integer::reconstruct::reconstruct;
use crate::integer::scaled::Scaled;
use crate::matrix::Mat;

/// The bits of a random weight.
pub(super) const WEIGHT_BITS: u32 = 20;
/// The bits that are set aside for the factors of the denominator that a combination has lost.
pub(super) const SLACK: f64 = 40.0;

/// `count` numbers from 1 to `2^WEIGHT_BITS`.
pub(super) fn weights(count: usize, seed: usize) -> Vec<i64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
    (0..count).map(|_| rng.random_range(1..=1 << WEIGHT_BITS)).collect()
}

/// `log₂` of bounds on a numerator and on a denominator.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limits {
    pub(super) numerator: f64,
    pub(super) denominator: f64,
}

impl Limits {
    /// The bounds themselves, each rounded up by less than one bit.
    fn values(self) -> [Int; 2] {
        [self.numerator, self.denominator].map(|log| Int::ONE << log.ceil() as usize)
    }
}

/// The digits of a solution of `Ax = b`, and what proves a guess at it.
pub(super) struct Expansion<'a> {
    pub(super) lifting: &'a Lifting<'a>,
    pub(super) shape: (usize, usize),
    pub(super) p: u64,
    pub(super) radix: Radix,
    /// `log₂` of bounds on the sum of the sizes in a row of A, and on an entry of `b`.
    pub(super) row_sum: f64,
    pub(super) side: f64,
}

impl Expansion<'_> {
    fn precision(&self, steps: usize) -> f64 {
        steps as f64 * (self.p as f64).log2()
    }

    /// The fraction within `limits` that a random combination of the entries is, to `steps` digits.
    pub(super) fn combination(
        &self,
        ctx: &Context,
        steps: usize,
        limits: Limits,
    ) -> Result<Option<(Int, Int)>> {
        let (n, sides) = self.shape;
        let (weights, mut carry, mut digits) =
            (weights(n * sides, steps), 0i128, Vec::with_capacity(steps));
        for step in 0..steps {
            if n * sides > 1 << 10 {
                ctx.check()?;
            }
            for (side, weights) in weights.chunks(n).enumerate() {
                let terms = self.lifting.digit(step, side).iter().zip(weights);
                carry += terms.map(|(&x, w)| i128::from(i64::from(x) * w)).sum::<i128>();
            }
            let next = carry.div_euclid(self.p.into());
            digits.push((carry - next * i128::from(self.p)) as u32);
            carry = next;
        }
        reconstruct(ctx, self.radix.value(&digits), &Int::from(self.p).pow(steps), &limits.values())
    }

    /// The fewest digits that can prove a solution within `limits`, whose denominator is known up
    /// to a factor within them.
    pub(super) fn steps_for(&self, limits: Limits, known: &Int) -> usize {
        let left = limits.numerator + limits.denominator.max(self.row_sum);
        let right = big::log2(known) + limits.denominator + self.side;
        ((left.max(right) + 4.0) / self.precision(1)).ceil() as usize
    }

    /// The solution, if `steps` digits prove that `known` times it is within `limits`.
    pub(super) fn solution(
        &self,
        ctx: &Context,
        steps: usize,
        known: &Int,
        limits: Limits,
    ) -> Result<Option<Scaled>> {
        let ((n, sides), modulus) = (self.shape, Divisor::new(Int::from(self.p).pow(steps)));
        let (bounds, limbs) = (limits.values(), self.precision(steps) / 64.0);
        big::ensure_room(2.0 * big::footprint((n * sides) as f64, 64.0 * limbs), "the solution")?;
        // The transpose is made, since neighbours in it have their digits in the same cache lines.
        let mut turned = Mat::<Int>::zeros(n * sides, 1)?;
        let (cycles, done) = (
            200.0 + 4.0 * multiplication_cycles(limbs, limbs),
            std::sync::atomic::AtomicU64::new(0),
        );
        turned.view_mut().for_each_band(ctx, cycles, |places, mut band| {
            let mut spare = Vec::with_capacity(steps);
            for (row, t) in places.enumerate() {
                let (side, i) = (t / n, t % n);
                let x = self
                    .radix
                    .residue((0..steps).map(|step| self.lifting.digit(step, side)[i]), &mut spare);
                band.row_mut(row)[0] = modulus.balance(if known.is_one() { x } else { x * known });
            }
            let done = done.fetch_add(band.rows() as u64, std::sync::atomic::Ordering::Relaxed);
            ctx.report("reconstructing", done + band.rows() as u64, (n * sides) as u64)
        })?;
        let mut y =
            Mat::from_fn(n, sides, |i, side| std::mem::take(&mut turned.row_mut(side * n + i)[0]))?;

        let mut lost = Int::ONE;
        for x in entries(&y).filter(|x| big::bits(x) > big::bits(&bounds[0])) {
            ctx.check()?;
            let x = modulus.balance(x * &lost);
            if big::bits(&x) > big::bits(&bounds[0]) {
                match reconstruct(ctx, modulus.reduce(x), modulus.get(), &bounds)? {
                    Some((_, factor)) if &lost * &factor <= bounds[1] => lost *= factor,
                    _ => return Ok(None),
                }
            }
        }
        if !lost.is_one() {
            let cycles = 200.0 + 3.0 * multiplication_cycles(limbs, big::limbs(&lost).len() as f64);
            update_each(ctx, y.view_mut(), cycles, &|x| modulus.balance(x * &lost))?;
        }
        let (denominator, longest) = (known * lost, entries(&y).map(big::bits).max().unwrap_or(0));
        let larger =
            (longest as f64 + self.row_sum).max(big::bits(&denominator) as f64 + self.side);
        let proven = larger + 2.0 <= big::bits(modulus.get()) as f64;
        Ok(proven.then_some(Scaled { numerators: IntMat::Big(y), denominator }))
    }
}
