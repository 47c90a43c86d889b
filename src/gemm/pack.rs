//! Into and out of the microkernel's layout. Packing takes each residue's digit on the way in,
//! and settling reduces, weighs and accumulates the sums on the way out.

use super::recipe::{Digit, Recipe};
use crate::field::Word;
use crate::isa::Cpu;
use crate::kernel::{Lanes, Update};
use crate::matrix::{MatMut, MatRef};

/// The most columns in a block of B, so that a strip of sums stays in the L1 cache.
pub(super) const COLUMNS: usize = 512;

/// Calls `$function::<_, _, terms>(.., digit)` with the lane type and the closure for a [`Digit`].
macro_rules! with_digit {
    ($cpu:expr, $recipe:expr, $digit:expr, $function:ident($($argument:expr),*)) => {{
        let (p, largest) = ($recipe.modulus.wrapped() as u32, $recipe.modulus.largest() as u32);
        match $digit {
            Digit::Whole { above } if $recipe.lanes() != Lanes::Words => {
                let (above, p) = (above as u8, p as u8);
                let digit = move |x: W| {
                    let x = x.bits() as u8;
                    x.wrapping_sub(if x > above { p } else { 0 })
                };
                $cpu.vectorize(#[inline(always)] move || $function::<W, u8, 4>($($argument),*, digit))
            }
            Digit::Whole { above } => {
                let (above, p) = (above as u16, p as u16);
                let digit = move |x: W| {
                    let x = x.bits() as u16;
                    x.wrapping_sub(if x > above { p } else { 0 })
                };
                $cpu.vectorize(#[inline(always)] move || $function::<W, u16, 2>($($argument),*, digit))
            }
            Digit::Limb { shift, low, high } => {
                let (low_mask, high_mask) = (-i32::from(low), -i32::from(high));
                let digit = move |x: W| {
                    let x = x.bits() as i32;
                    let x = x - if x > (largest / 2) as i32 { p as i32 } else { 0 };
                    let high = (x + (1 << shift >> 1)) >> shift;
                    (((x - (high << shift)) & low_mask) + (high & high_mask)) as u16
                };
                $cpu.vectorize(#[inline(always)] move || $function::<W, u16, 2>($($argument),*, digit))
            }
        }
    }};
}

#[inline(always)]
fn rows<W: Word, L: Word, const TERMS: usize>(
    packed: &mut [u32],
    pitch: usize,
    a: MatRef<'_, W>,
    digit: impl Fn(W) -> L,
) {
    let (steps, ahead) = (a.cols().div_ceil(TERMS), a.lookahead());
    for i in 0..a.rows() {
        a.prefetch(i + ahead);
        let row = &mut packed[i * pitch..][..steps];
        // Zeros in the last step of A cancel whatever pads the last step of B.
        row[steps - 1] = 0;
        for (lane, &x) in bytemuck::cast_slice_mut::<u32, L>(row).iter_mut().zip(a.row(i)) {
            *lane = digit(x);
        }
    }
}

#[inline(always)]
fn panels<W: Word, L: Word, const TERMS: usize>(
    packed: &mut [u32],
    (width, steps): (usize, usize),
    b: MatRef<'_, W>,
    digit: impl Fn(W) -> L,
) {
    const UNIT: usize = 16;
    let (cols, ahead) = (b.cols(), b.lookahead().max(TERMS));
    debug_assert!(width.is_power_of_two() && width >= UNIT);
    // One step of every column, on its way to the panels.
    let mut groups = [[0u32; UNIT]; COLUMNS / UNIT];
    let groups = &mut groups[..cols.div_ceil(UNIT)];
    for step in 0..b.rows().div_ceil(TERMS) {
        let mut rows = [b.row(b.rows() - 1); TERMS];
        for (row, l) in rows.iter_mut().zip(step * TERMS..b.rows()) {
            *row = b.row(l);
            b.prefetch(l + ahead);
        }
        let lanes =
            &mut bytemuck::cast_slice_mut::<_, L>(groups).as_chunks_mut::<TERMS>().0[..cols];
        for row in &mut rows {
            *row = &row[..cols];
        }
        for j in 0..cols {
            for t in 0..TERMS {
                lanes[j][t] = digit(rows[t][j]);
            }
        }
        for (index, unit) in groups.iter().enumerate() {
            let col = index * UNIT;
            let place = (col & !(width - 1)) * steps + step * width + (col & (width - 1));
            packed[place..][..UNIT].copy_from_slice(unit);
        }
    }
}

/// Packs the rows of `a`, `pitch` steps apart.
pub(super) fn pack_a<W: Word>(
    cpu: Cpu,
    recipe: &Recipe,
    digit: Digit,
    packed: &mut [u32],
    pitch: usize,
    a: MatRef<'_, W>,
) {
    with_digit!(cpu, recipe, digit, rows(packed, pitch, a));
}

/// Packs `b` into the first steps of panels of `steps` steps.
/// The sums of the columns that pad the last panel mean nothing.
pub(super) fn pack_b<W: Word>(
    cpu: Cpu,
    recipe: &Recipe,
    digit: Digit,
    packed: &mut [u32],
    steps: usize,
    b: MatRef<'_, W>,
) {
    let panel = (recipe.micro.width, steps);
    with_digit!(cpu, recipe, digit, panels(packed, panel, b));
}

/// The epilogue of one pass: `c ← c·keep + weight · sum`, by Shoup's multiplication.
#[derive(Clone, Copy)]
pub(super) struct Settle {
    /// Whether the sums are below 2¹⁶, so that twice as many fit a vector.
    short: bool,
    p: u32,
    weight: u32,
    /// `⌊weight · 2³² / p⌋`.
    quotient: u32,
    /// A multiple of `p` that makes every signed sum positive.
    bias: u32,
    keep: u32,
}

impl Settle {
    pub(super) fn new(recipe: &Recipe, weight: u64, update: Update) -> Self {
        let (modulus, short) = (&recipe.modulus, recipe.lanes() == Lanes::ShortBytes);
        let weight = if update == Update::Sub { modulus.neg(weight) } else { weight };
        Self {
            short,
            p: modulus.wrapped() as u32,
            weight: weight as u32,
            quotient: ((weight << 32) / modulus.wrapped()) as u32,
            bias: ((1 << 31) - modulus.reduce(1 << 31)) as u32,
            keep: if update == Update::Set { 0 } else { u32::MAX },
        }
    }

    /// Takes the rows of `sums`, `pitch` apart, into `c`.
    pub(super) fn apply<W: Word>(self, cpu: Cpu, c: MatMut<'_, W>, sums: &[u32], pitch: usize) {
        let Self { short, p, weight, quotient, bias, keep } = self;
        // In both, the estimate of the quotient is short by at most one, so r < 2p.
        if short && W::BITS == 8 {
            let [p, weight, quotient, keep] = [p, weight, quotient >> 16, keep].map(|x| x as u16);
            for_each(cpu, c, sums, pitch, move |old: W, sum| {
                let x = sum as u16;
                let q = ((u32::from(x) * u32::from(quotient)) >> 16) as u16;
                let r = x.wrapping_mul(weight).wrapping_sub(q.wrapping_mul(p));
                let r = r.min(r.wrapping_sub(p)).wrapping_add(old.bits() as u16 & keep);
                W::truncate(r.min(r.wrapping_sub(p)).into())
            });
        } else {
            for_each(cpu, c, sums, pitch, move |old: W, sum| {
                let x = sum.wrapping_add(bias);
                let q = ((u64::from(x) * u64::from(quotient)) >> 32) as u32;
                let r = x.wrapping_mul(weight).wrapping_sub(q.wrapping_mul(p));
                let r = r.min(r.wrapping_sub(p)).wrapping_add(old.bits() as u32 & keep);
                W::truncate(r.min(r.wrapping_sub(p)).into())
            });
        }
    }
}

/// `c ← entry(c, sum)`, in whole vectors wherever a row has them.
#[inline(always)]
fn for_each<W: Word>(
    cpu: Cpu,
    mut c: MatMut<'_, W>,
    sums: &[u32],
    pitch: usize,
    entry: impl Fn(W, u32) -> W,
) {
    const UNIT: usize = 16;
    cpu.vectorize(
        #[inline(always)]
        move || {
            for i in 0..c.rows() {
                let (units, rest) = c.row_mut(i).as_chunks_mut::<UNIT>();
                let (sums, last) = sums[i * pitch..].split_at(units.len() * UNIT);
                for (unit, sums) in units.iter_mut().zip(sums.as_chunks::<UNIT>().0) {
                    let (mut values, sums) = (*unit, *sums);
                    for j in 0..UNIT {
                        values[j] = entry(values[j], sums[j]);
                    }
                    *unit = values;
                }
                for (value, &sum) in rest.iter_mut().zip(last) {
                    *value = entry(*value, sum);
                }
            }
        },
    );
}
