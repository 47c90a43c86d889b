//! How residues are cut to fit a microkernel. A product is a sum of passes
//! `weight · digit(A) · digit(B)`, and a recipe exists only where no sum of a pass can overflow.

use std::fmt::{self, Display};

use super::Shape;
use crate::field::Modulus;
use crate::isa::Cpu;
use crate::kernel::{Fold, Lanes, MR, Micro, SUM_LIMIT};

/// The most steps in one block: six rows of them take 12 kB of the L1 cache
/// (`cargo bench kernels`).
const STEPS: usize = 512;

/// The rungs of the ladder of integer kernels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Limbs {
    /// One product of bytes: `p ≤ 256`, or 128 without VNNI.
    Bytes,
    /// One product of balanced 16-bit words.
    Words,
    /// A in two limbs of 8 bits, B whole: two products, `p ≤ 2¹⁶`.
    Two,
    /// Both in two limbs, by Karatsuba's formula: three products, `p ≤ 2²⁵`.
    Karatsuba,
}

/// What a pass takes of each residue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Digit {
    /// The residue, less `p` if it exceeds `above`.
    Whole { above: u32 },
    /// With the balanced residue written `low + 2^shift · high`, both balanced too: the sum of
    /// the limbs that are asked for.
    Limb { shift: u32, low: bool, high: bool },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Pass {
    pub(super) left: Digit,
    pub(super) right: Digit,
    pub(super) weight: u64,
}

/// A rung of the ladder, fitted to a modulus and a CPU.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    limbs: Limbs,
    pub(super) modulus: Modulus,
    pub(super) micro: Micro,
    pub(super) fold: Fold,
    /// The most steps between two reductions.
    pub(super) steps: usize,
}

impl Recipe {
    /// `None` where the rung cannot be exact for this modulus, or the CPU has no kernel for it.
    pub fn new(cpu: Cpu, modulus: &Modulus, limbs: Limbs) -> Option<Self> {
        let bits = match limbs {
            Limbs::Bytes => 8,
            Limbs::Words | Limbs::Two => 16,
            Limbs::Karatsuba => 25,
        };
        if modulus.get() > 1 << bits {
            return None;
        }
        let micro =
            if limbs == Limbs::Bytes { Micro::for_bytes(cpu) } else { Micro::for_words(cpu) }?;
        let (largest, half) = (modulus.largest(), modulus.half());
        // The largest low and high limb together.
        let both = |shift: u32| (1 << shift >> 1) + ((half + (1 << shift >> 1)) >> shift);
        let term = match (limbs, micro.lanes) {
            (Limbs::Bytes, Lanes::ShortBytes) => largest * largest,
            (Limbs::Bytes, _) => largest * half,
            (Limbs::Words, _) => half * half,
            (Limbs::Two, _) => 128 * half,
            (Limbs::Karatsuba, _) => both(Self::shift(modulus)).pow(2),
        };
        let unfolded = (SUM_LIMIT / (micro.lanes.terms() as u64 * term)) as usize;
        let (fold, steps) = match Fold::new(micro.lanes, modulus, term) {
            Some(fold) => (fold, STEPS),
            None if micro.lanes == Lanes::ShortBytes => return None,
            None => (Fold::NEVER, STEPS.min(unfolded)),
        };
        (steps > 0).then_some(Self { limbs, modulus: *modulus, micro, fold, steps })
    }

    /// Where Karatsuba's limbs part.
    fn shift(modulus: &Modulus) -> u32 {
        (64 - modulus.largest().leading_zeros()).div_ceil(2)
    }

    /// How the microkernel holds its terms.
    pub fn lanes(&self) -> Lanes {
        self.micro.lanes
    }

    /// The terms of the inner dimension in one block.
    pub fn depth(&self) -> usize {
        self.steps * self.micro.lanes.terms()
    }

    /// How often sums are folded and reduced, in words.
    pub fn reductions(&self) -> String {
        let reduced = format!("reduced every {} terms", self.depth());
        if self.fold.period >= self.steps {
            return reduced;
        }
        format!("folded every {} terms, {reduced}", self.fold.period * self.micro.lanes.terms())
    }

    /// The number of products of digits.
    pub fn pass_count(&self) -> usize {
        match self.limbs {
            Limbs::Bytes | Limbs::Words => 1,
            Limbs::Two => 2,
            Limbs::Karatsuba => 3,
        }
    }

    pub(super) fn passes(&self) -> impl Iterator<Item = Pass> {
        let modulus = &self.modulus;
        let plain = Digit::Whole { above: modulus.largest() as u32 };
        let balanced = Digit::Whole { above: modulus.largest() as u32 / 2 };
        let pass =
            |left, right, weight| Pass { left, right, weight: modulus.reduce_signed(weight) };
        let passes = match self.limbs {
            Limbs::Bytes if self.micro.lanes == Lanes::ShortBytes => [pass(plain, plain, 1); 3],
            Limbs::Bytes => [pass(plain, balanced, 1); 3],
            Limbs::Words => [pass(balanced, balanced, 1); 3],
            Limbs::Two => {
                let limb = |low: bool| Digit::Limb { shift: 8, low, high: !low };
                let high = pass(limb(false), balanced, 256);
                [pass(limb(true), balanced, 1), high, high]
            }
            Limbs::Karatsuba => {
                let (shift, base) = (Self::shift(modulus), 1 << Self::shift(modulus));
                [(true, false, 1 - base), (true, true, base), (false, true, base * base - base)]
                    .map(|(low, high, weight)| {
                        let limb = Digit::Limb { shift, low, high };
                        pass(limb, limb, weight)
                    })
            }
        };
        passes.into_iter().take(self.pass_count())
    }

    /// About how many cycles a product takes.
    pub fn cycles(&self, shape: Shape) -> f64 {
        let (micro, short) = (&self.micro, self.micro.lanes == Lanes::ShortBytes);
        let unit = Shape { m: MR, k: micro.lanes.terms(), n: micro.width };
        let [m, k, n] = [(shape.m, unit.m), (shape.k, unit.k), (shape.n, unit.n)]
            .map(|(len, unit)| len.div_ceil(unit) as f64 * unit as f64);
        let folding = 1.0 + if short { 0.7 } else { 1.8 } / self.fold.period as f64;
        let (packing, settling) = match self.limbs {
            Limbs::Bytes => (0.1, if short { 0.4 } else { 0.7 }),
            Limbs::Words => (0.2, 0.7),
            _ => (0.4, 0.8),
        };
        let blocks = shape.k.div_ceil(self.depth()) as f64;
        let rows = shape.m as f64;
        let overhead =
            blocks * (150.0 + rows * (40.0 + n * settling + 6.0 * (shape.n % 16) as f64)) + 5.0 * k;
        let pass = m * k * n * folding / micro.rate + (rows + n) * k * packing + overhead;
        self.pass_count() as f64 * pass
    }
}

impl Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rung = match self.limbs {
            Limbs::Bytes => "bytes",
            Limbs::Words => "16-bit words",
            Limbs::Two => "two limbs in 2 products",
            Limbs::Karatsuba => "two limbs in 3 products (Karatsuba)",
        };
        write!(f, "{rung} on {}", self.micro.name)
    }
}
