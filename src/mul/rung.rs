//! The choice of a classical product for a word-size modulus: the rung of the kernel ladder with
//! the fewest estimated cycles. Each estimate is scaled by a cutoff, in percent, through which a
//! test can prefer or avoid a rung.

use super::delayed::Precision;
use super::numeric::LEAST_LEAF;
use crate::context::{Context, Cutoff};
use crate::field::Modulus;
use crate::gemm::residues::Family;
use crate::gemm::{Limbs, Recipe, Shape, direct};
use crate::kernel::Lanes;

const DIRECT: Cutoff = Cutoff::new("cost_direct", 100);
const RESIDUES: Cutoff = Cutoff::new("cost_residues", 100);
const PACKED: [(Limbs, Cutoff); 4] = [
    (Limbs::Bytes, Cutoff::new("cost_bytes", 100)),
    (Limbs::Words, Cutoff::new("cost_words", 100)),
    (Limbs::Two, Cutoff::new("cost_limbs", 100)),
    (Limbs::Karatsuba, Cutoff::new("cost_karatsuba", 100)),
];
const FLOATS: [(Precision, Cutoff); 2] = [
    (Precision::Single, Cutoff::new("cost_f32", 100)),
    (Precision::Double, Cutoff::new("cost_f64", 100)),
];

#[derive(Debug, Clone, Copy)]
pub(super) enum Rung {
    Direct,
    Packed(Recipe),
    Float(Precision),
    Residues(&'static [Modulus]),
}

/// The cheapest rung so far.
struct Best<'a> {
    ctx: &'a Context,
    rung: Rung,
    cycles: f64,
    score: f64,
}

impl Best<'_> {
    fn offer(&mut self, rung: Rung, cycles: f64, percent: Cutoff) {
        let score = cycles * self.ctx.cutoff(percent) as f64;
        if score < self.score {
            (self.rung, self.cycles, self.score) = (rung, cycles, score);
        }
    }
}

impl Rung {
    fn best_native<'a>(ctx: &'a Context, modulus: &Modulus, shape: Shape) -> Best<'a> {
        let mut best = Best { ctx, rung: Self::Direct, cycles: 0.0, score: f64::INFINITY };
        if shape.is_empty() {
            best.score = 0.0;
            return best;
        }
        best.offer(Self::Direct, direct::cycles(ctx.cpu(), modulus, shape), DIRECT);
        for (limbs, percent) in PACKED {
            if let Some(recipe) = Recipe::new(ctx.cpu(), modulus, limbs) {
                best.offer(Self::Packed(recipe), recipe.cycles(shape), percent);
            }
        }
        for (precision, percent) in FLOATS {
            if let Some(cycles) = precision.cycles(modulus, shape) {
                best.offer(Self::Float(precision), cycles, percent);
            }
        }
        best
    }

    /// The best rung that works modulo `modulus` itself, and its cycles.
    pub(super) fn native(ctx: &Context, modulus: &Modulus, shape: Shape) -> (Self, f64) {
        let best = Self::best_native(ctx, modulus, shape);
        (best.rung, best.cycles)
    }

    /// The best rung, and its cycles.
    pub(super) fn choose(ctx: &Context, modulus: &Modulus, shape: Shape) -> (Self, f64) {
        /// Cycles for the constants and the buffers of one modulus.
        const SETUP: f64 = 2_000.0;
        let mut best = Self::best_native(ctx, modulus, shape);
        let [in_a, in_b, in_c] = shape.areas();
        let each =
            SETUP + if modulus.largest() >> 32 == 0 { 1.2 } else { 2.5 } * (in_a + in_b + in_c);
        // Where a system can win, it has four moduli or more.
        if modulus.largest() >> 16 != 0 && 4.0 * each * (ctx.cutoff(RESIDUES) as f64) < best.score {
            for moduli in
                Family::all().iter().filter_map(|family| family.covering(modulus, shape.k))
            {
                let cycles = |m| each + Self::native(ctx, m, shape).1;
                let rest = (moduli.len() - 1) as f64 * cycles(&moduli[moduli.len().min(2) - 1]);
                best.offer(
                    Self::Residues(moduli),
                    cycles(&moduli[0]) + rest + 12.0 * in_c,
                    RESIDUES,
                );
            }
        }
        (best.rung, best.cycles)
    }

    /// The least dimension of a leaf for which a level above it pays
    /// (`benches/tune.py levels`), or `None` where the levels belong further in.
    pub(super) fn least_leaf(&self, ctx: &Context) -> Option<usize> {
        let least = match self {
            Self::Residues(_) => return None,
            Self::Direct => 48,
            Self::Float(_) => LEAST_LEAF.value,
            Self::Packed(recipe) if recipe.lanes() == Lanes::Bytes => 1024,
            Self::Packed(_) => 512,
        };
        Some(ctx.cutoff(Cutoff { value: least, ..LEAST_LEAF }))
    }
}
