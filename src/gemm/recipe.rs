//! How residues are cut to fit a microkernel. A product is a sum of *passes*
//! `weight · digit(A) · digit(B)`, and a recipe exists only where no sum of a pass can overflow.
//!
//! With limbs in base `β`, a pass evaluates both factors at one point, as polynomials in `β`, and
//! its weight is that point's Lagrange polynomial at `β`. These weights are integers, so they
//! serve any modulus.

use std::fmt::{self, Display};

use super::Shape;
use super::driver::{Blocking, Pass};
use super::pack::{self, Digit, Packed};
use super::store::{Reduction, Sums};
use crate::arch::{Cpu, Format};
use crate::context::Context;
use crate::error::Result;
use crate::field::{Modulus, Word, Zp};
use crate::kernel::{Fold, Kernel, Update};
use crate::matrix::{MatMut, MatRef};

/// Into how many limbs the factors are cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Split {
    /// One pass.
    Whole,
    /// A in two limbs, B whole: two passes.
    Halves,
    /// Both in two limbs, at 0, 1 and ∞: three passes.
    Karatsuba,
    /// Both in three limbs, at 0, 1, −1, 2 and ∞: five passes.
    Toom,
}

impl Split {
    /// For each pass, the coefficients of the limbs in its digit.
    fn points(self) -> &'static [&'static [i8]] {
        match self {
            Self::Whole => &[&[1]],
            Self::Halves => &[&[1, 0], &[0, 1]],
            Self::Karatsuba => &[&[1, 0], &[1, 1], &[0, 1]],
            Self::Toom => &[&[1, 0, 0], &[1, 1, 1], &[1, -1, 1], &[1, 2, 4], &[0, 0, 1]],
        }
    }

    /// The number of products of digits.
    #[inline]
    pub fn passes(self) -> usize {
        self.points().len()
    }

    fn weight(self, pass: usize, b: i128) -> i128 {
        match (self, pass) {
            (Self::Whole | Self::Halves, 0) => 1,
            (Self::Whole | Self::Halves, _) | (Self::Karatsuba, 1) => b,
            (Self::Karatsuba, 0) => 1 - b,
            (Self::Karatsuba, _) => b * (b - 1),
            (Self::Toom, 0) => (b * b - 1) * (b - 2) / 2,
            (Self::Toom, 1) => -b * (b + 1) * (b - 2) / 2,
            (Self::Toom, 2) => -b * (b - 1) * (b - 2) / 6,
            (Self::Toom, 3) => b * (b * b - 1) / 6,
            (Self::Toom, _) => b * (b * b - 1) * (b - 2),
        }
    }
}

/// A kernel and a split, fitted to a modulus.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Recipe {
    kernel: Kernel,
    split: Split,
    modulus: Modulus,
    /// The largest sizes of the balanced entries of A and B.
    sizes: [u64; 2],
    /// `β = 2^shift`, and the largest size of the last limb.
    shift: u32,
    top: u64,
    limit: u64,
}

/// What is added to the signed entries of A for [`Format::Bytes`], modulo 2⁶⁴.
pub(crate) const BYTE_OFFSET: u8 = 128;

impl Recipe {
    /// For any residues in words of type `W`; `None` where it cannot be exact.
    #[inline]
    pub fn new<W: Word>(kernel: Kernel, split: Split, modulus: &Modulus) -> Option<Self> {
        Self::sized::<W>(kernel, split, modulus, [modulus.half(); 2])
    }

    /// For residues whose balanced forms have at most these sizes. Modulo 2⁶⁴, a product of bytes
    /// is that of `A + BYTE_OFFSET` and B.
    #[inline]
    pub fn sized<W: Word>(
        kernel: Kernel,
        split: Split,
        modulus: &Modulus,
        sizes: [u64; 2],
    ) -> Option<Self> {
        let (format, limbs) = (kernel.format, split.points()[0].len() as u32);
        let limit = Reduction::limit(kernel.cpu(), format, modulus, limbs > 1);
        if limit == 0
            || (split == Split::Toom && format != Format::F64)
            || !pack::packs::<W>(format, limbs > 1)
        {
            return None;
        }
        let size = if split == Split::Halves { sizes[0] } else { sizes[0].max(sizes[1]) };
        let shift = (65 - size.saturating_sub(1).leading_zeros()).div_ceil(limbs);
        let lower = (1..limbs).fold(0, |bias, _| (bias << shift) + (1 << shift >> 1));
        let top = size.checked_add(lower)? >> (shift * (limbs - 1));
        let recipe = Self { kernel, split, modulus: *modulus, sizes, shift, top, limit };
        // A balanced residue may reach the size of the most negative term; a limb may not.
        let full = u64::from(split == Split::Whole || split == Split::Halves);
        let fits = |pass| {
            let [a, b] = recipe.digit_sizes(pass);
            let fits = match format {
                Format::ShortBytes => modulus.get() <= 128,
                Format::Bytes | Format::SignedBytes => {
                    modulus.get() <= 256 || (modulus.wrapped() == 0 && size < 128)
                }
                Format::Words if modulus.get() <= 1 << 16 => a.max(b) < (1 << 15) + full,
                Format::Words => a.max(b) < 1 << 15,
                Format::F32 | Format::F64 => a.max(b) < 1 << 51,
            };
            fits && recipe.sums(pass).is_some()
        };
        (size >> 62 == 0 && (0..recipe.passes()).all(fits)).then_some(recipe)
    }

    /// The number of products of digits.
    pub fn passes(&self) -> usize {
        self.split.passes()
    }

    pub fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    /// The largest sizes of a digit of A and of B.
    #[inline]
    fn digit_sizes(&self, pass: usize) -> [u64; 2] {
        let (last, lower) = self.split.points()[pass].split_last().unwrap_or((&0, &[]));
        let lower: u64 = lower.iter().map(|c| u64::from(c.unsigned_abs())).sum();
        let limbs =
            (lower << (self.shift - 1)).saturating_add(self.top.saturating_mul(*last as u64));
        match (self.split, self.kernel.format) {
            (Split::Whole, Format::ShortBytes) => [self.modulus.largest(); 2],
            (Split::Whole, Format::Bytes) => [self.modulus.largest().min(255), self.sizes[1]],
            (Split::Whole, _) => self.sizes,
            (Split::Halves, _) => [limbs, self.sizes[1]],
            _ => [limbs; 2],
        }
    }

    /// How the sums of a pass are folded, and the most steps that they hold.
    #[inline]
    fn sums(&self, pass: usize) -> Option<(Kernel, Fold, usize)> {
        let ([a, b], format) = (self.digit_sizes(pass), self.kernel.format);
        let term = a.checked_mul(b).filter(|&term| term <= self.limit)?.max(1);
        let step = term * format.terms() as u64;
        // Most sums need no fold, and that shows without a division.
        if format != Format::ShortBytes && step <= self.limit >> 12 {
            return Some((self.kernel, Fold::NEVER, 1 << 12));
        }
        match Fold::within(format, &self.modulus, term, self.limit) {
            Some(fold) => Some((self.kernel, fold, usize::MAX)),
            None if format == Format::ShortBytes || step > self.limit => None,
            None => Some((self.kernel, Fold::NEVER, (self.limit / step) as usize)),
        }
    }

    #[inline]
    fn blocking(&self, ctx: &Context, pass: usize, levels: usize, shape: Shape) -> Blocking {
        Blocking::new(ctx, self.sums(pass).expect("`sized` has tried each pass"), levels, shape)
    }

    /// About how many cycles [`multiply`](Self::multiply) takes. The costs of a vector are counts
    /// of the instructions in `pack` and `store`, at two a cycle.
    pub fn cycles<W: Word>(&self, ctx: &Context, levels: usize, shape: Shape) -> f64 {
        let wide = self.modulus.get() > 1 << 50;
        let costs = match (self.split, self.kernel.format) {
            (Split::Whole, Format::ShortBytes) => [1.5, 5.0],
            (Split::Whole, Format::F64) => [3.0, 6.5],
            (Split::Whole, _) => [2.0, 8.0],
            (Split::Halves, _) => [4.5, 9.0],
            (Split::Karatsuba, _) => [6.0, if wide { 12.0 } else { 10.0 }],
            (Split::Toom, _) => [7.0, if wide { 12.0 } else { 10.0 }],
        };
        // Words that are wider than the sums fill only part of a vector at a time.
        let parts = (size_of::<W>() * self.kernel.format.terms()).div_ceil(8).max(1) as f64;
        let costs = if W::BITS == 64 && self.kernel.format != Format::F64 {
            [(1.0 + parts) * costs[0], 1.6 * costs[1]]
        } else {
            costs
        };
        let pass =
            |pass| self.blocking(ctx, pass, levels, shape).cycles(ctx.cpu(), size_of::<W>(), costs);
        (0..self.passes()).map(pass).sum()
    }

    /// The bytes that [`multiply`](Self::multiply) takes.
    pub fn bytes<W: Word>(&self, ctx: &Context, levels: usize, shape: Shape) -> usize {
        let pass = |pass| self.blocking(ctx, pass, levels, shape).bytes::<W>();
        (0..self.passes()).map(pass).max().unwrap_or(0)
    }

    /// The fewest terms between two folds, if there are any, and between two reductions.
    pub fn periods(&self, ctx: &Context, levels: usize, shape: Shape) -> (Option<usize>, usize) {
        let (passes, terms) = (0..self.passes(), self.kernel.format.terms());
        let depth = passes.clone().map(|pass| self.blocking(ctx, pass, levels, shape).depth());
        let depth = depth.min().unwrap_or(0);
        let period = passes.filter_map(|pass| self.sums(pass)).map(|sums| sums.1.period).min();
        (period.map(|steps| steps.saturating_mul(terms)).filter(|&terms| terms < depth), depth)
    }

    /// How often sums are folded and reduced, in words.
    pub fn reductions(&self, ctx: &Context, levels: usize, shape: Shape) -> String {
        let verb = if self.modulus.wrapped() == 0 { "widened" } else { "reduced" };
        match self.periods(ctx, levels, shape) {
            (None, depth) => format!("{verb} every {depth} terms"),
            (Some(period), depth) => {
                format!("folded every {period} terms, {verb} every {depth} terms")
            }
        }
    }

    /// `c ← ab`, `c + ab` or `c − ab` for a shape that is not empty, on this thread, with some
    /// levels of Strassen's scheme. The recipe's sizes must hold for their sums too.
    pub fn multiply<W: Word>(
        &self,
        ctx: &Context,
        levels: usize,
        c: MatMut<'_, W>,
        factors: [MatRef<'_, W>; 2],
        update: Update,
    ) -> Result<()> {
        self.prepare(ctx, levels, Shape::of(factors[0], factors[1]))
            .multiply(ctx, c, factors, update)
    }

    /// All that [`multiply`](Self::multiply) works out beforehand.
    pub fn prepare(&self, ctx: &Context, levels: usize, shape: Shape) -> Passes {
        let (Self { modulus, split, .. }, format) = (self, self.kernel.format);
        let (cpu, mut passes) = (self.kernel.cpu(), Vec::with_capacity(self.passes()));
        let whole = Digit::balanced(modulus);
        for (index, point) in split.points().iter().enumerate() {
            let limbs = || whole.of_limbs(self.shift, self.top, point);
            let digits = match (split, format) {
                (_, Format::ShortBytes) => [Digit::PLAIN; 2],
                (_, Format::Bytes) if modulus.wrapped() == 0 => [Digit::offset(BYTE_OFFSET), whole],
                (_, Format::Bytes) => [Digit::PLAIN, whole],
                (Split::Whole, _) => [whole; 2],
                (Split::Halves, _) => [limbs(), whole],
                _ => [limbs(); 2],
            };
            let weight = match split.weight(index, 1 << self.shift) {
                1 => 1,
                weight if weight < 0 => modulus.neg(modulus.reduce_wide(weight.unsigned_abs())),
                weight => modulus.reduce_wide(weight.unsigned_abs()),
            };
            let reduction = Reduction::new(cpu, format, modulus, weight, *split != Split::Whole);
            let pass = Digits { cpu, format, digits, reduction };
            passes.push((self.blocking(ctx, index, levels, shape), pass));
        }
        Passes { modulus: *modulus, passes }
    }
}

/// A recipe, ready for one shape.
pub(crate) struct Passes {
    modulus: Modulus,
    passes: Vec<(Blocking, Digits)>,
}

impl Passes {
    /// `c ← ab`, `c + ab` or `c − ab`, on this thread.
    pub fn multiply<W: Word>(
        &self,
        ctx: &Context,
        mut c: MatMut<'_, W>,
        factors: [MatRef<'_, W>; 2],
        mut update: Update,
    ) -> Result<()> {
        for (blocking, pass) in &self.passes {
            blocking.multiply(ctx, &Zp::new(self.modulus), pass, c.view_mut(), factors, update)?;
            update = update.continued();
        }
        Ok(())
    }
}

/// One pass of a recipe.
struct Digits {
    cpu: Cpu,
    format: Format,
    digits: [Digit; 2],
    reduction: Reduction,
}

impl<W: Word> Pass<W> for Digits {
    fn pack(&self, dst: Packed<'_>, src: MatRef<'_, W>) {
        let digit = &self.digits[usize::from(matches!(dst, Packed::Panels { .. }))];
        pack::digits(self.cpu, (self.format, digit), dst, src);
    }

    fn store(&self, c: MatMut<'_, W>, update: Update, sums: Sums<'_>) {
        self.reduction.store(self.cpu, c, update, sums);
    }
}

impl Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = match self.kernel.format {
            Format::ShortBytes | Format::Bytes | Format::SignedBytes => "bytes",
            Format::Words => "16-bit words",
            Format::F32 => "f32",
            Format::F64 => "f64",
        };
        let split = match self.split {
            Split::Whole => "",
            Split::Halves => "two limbs in 2 products of ",
            Split::Karatsuba => "two limbs in 3 products (Karatsuba) of ",
            Split::Toom => "three limbs in 5 products (Toom) of ",
        };
        write!(f, "{split}{terms} on {}", self.kernel.name)
    }
}
