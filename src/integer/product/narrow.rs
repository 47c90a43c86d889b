//! Products of small entries in one pass of a kernel, with no modulus: 16-bit words into 32-bit
//! sums, or `f64`.
//!
//! The words are multiplied in Z/2³²Z, where the sums inside a cascade may wrap; the product of a
//! slice of the inner dimension lies within 2³¹, so it comes out right.

use crate::cascade::{self, Level, Mode};
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::Result;
use crate::field::{Modulus, Zp};
use crate::gemm::{self, Recipe, Shape, float, packed};
use crate::integer::matrix::{Ints, IntsMut, RUN, Size};
use crate::kernel::Update;
use crate::matrix::{Cell, Mat, MatMut};
use crate::mul::{Options, Report, numeric};

/// The least dimension of a leaf for which a level above it pays (`benches/run.py integers`).
const LEAST_LEAF: Cutoff = Cutoff::new("integer_least_leaf", 512);

/// A product on 16-bit words.
#[derive(Debug, Clone)]
pub(super) struct Narrow {
    recipe: Recipe,
    /// The part of the product that one cascade takes.
    slice: Shape,
    levels: Vec<Level>,
}

impl Narrow {
    /// `None` where the entries are too large, or the CPU has no such kernel.
    pub(super) fn new(
        ctx: &Context,
        shape: Shape,
        [a, b]: [Size; 2],
        options: &Options,
    ) -> Option<Self> {
        let (largest, limit) = (a.largest.max(b.largest), i16::MAX as u64);
        let recipe = (largest <= limit).then(|| Recipe::wrapping(ctx.cpu()))??;
        let terms = i32::MAX as u64 / (a.largest * b.largest).max(1);
        let (slice, mut levels) =
            (Shape { k: even_span(shape.k, terms as usize, 1), ..shape }, Vec::new());
        debug_assert!(slice.k as u64 * a.largest * b.largest <= i32::MAX as u64);
        options.deepen::<u32>(&mut levels, slice, ctx.cutoff(LEAST_LEAF));
        // An operand of a level is a sum of at most four blocks.
        levels.truncate((limit / largest.max(1)).ilog2() as usize / 2);
        Some(Self { recipe, slice, levels })
    }

    pub(super) fn cycles(&self, shape: Shape) -> f64 {
        let [in_a, in_b, in_c] = shape.areas();
        let slices = shape.k.div_ceil(self.slice.k) as f64;
        1_000.0 + in_a + in_b + slices * (self.recipe.cycles(self.slice) + 1.5 * in_c)
    }

    pub(super) fn report(&self, ctx: &Context, shape: Shape) -> Report {
        let leaf = cascade::leaf_shape::<u32>(&self.levels, self.slice);
        let reductions = match self.slice.k < shape.k {
            true => format!("widened every {} terms", self.slice.k),
            false => "no reduction".into(),
        };
        let copies = [self.slice.a(), self.slice.b(), self.slice.c()];
        let copies = copies.map(|(rows, cols)| Mat::<u32>::bytes(rows, cols));
        let packing = ctx.threads() * packed::bytes(ctx, &self.recipe, self.slice);
        let bytes = copies.into_iter().fold(packing, usize::saturating_add);
        Report::leaf(leaf, self.recipe.to_string(), reductions, bytes).under_levels::<u32>(
            &self.levels,
            self.slice,
            Mode::plain(Update::Set),
        )
    }

    pub(super) fn multiply(
        &self,
        ctx: &Context,
        mut c: MatMut<'_, i64>,
        a: Ints<'_>,
        b: Ints<'_>,
    ) -> Result<()> {
        let ((m, k), n, ring) = (a.shape(), b.cols(), Zp::<u32>::new(Modulus::new(1 << 32)?));
        let leaf: &cascade::Leaf<'_, u32> = &|ctx, c, a, b, update| {
            let ctx = &ctx.share(ctx.threads_for(self.recipe.cycles(Shape::of(a, b))));
            gemm::split(ctx, c, a, b, &|ctx, c, a, b| {
                packed::multiply(ctx, &self.recipe, c, a, b, update)
            })
        };
        let depth = self.slice.k.min(k);
        let (mut x, mut y, mut z) =
            (Mat::zeros(m, depth)?, Mat::zeros(depth, n)?, Mat::zeros(m, n)?);
        for depth in spans(k, depth) {
            let mut x = x.view_mut().into_block(.., ..depth.len());
            let mut y = y.view_mut().into_block(..depth.len(), ..);
            convert(ctx, x.view_mut(), a.block(0..m, depth.clone()), |x| x as u32)?;
            convert(ctx, y.view_mut(), b.block(depth.clone(), 0..n), |x| x as u32)?;
            let factors = [cascade::Operand::Spent(x), cascade::Operand::Spent(y)];
            cascade::run(ctx, &ring, &self.levels, leaf, z.view_mut(), factors, Update::Set)?;
            match depth.start {
                0 => settle(ctx, c.view_mut(), &z, |d, z| *d = i64::from(z as i32))?,
                _ => settle(ctx, c.view_mut(), &z, |d, z| *d += i64::from(z as i32))?,
            }
        }
        Ok(())
    }
}

fn convert<T: Cell>(
    ctx: &Context,
    dst: MatMut<'_, T>,
    src: Ints<'_>,
    entry: impl Fn(i64) -> T + Sync,
) -> Result<()> {
    dst.for_each_band(ctx, 2.0, |rows, mut band| {
        let mut spare = [0; RUN];
        // Runs are outermost for a Fortran array, so that its lines are used before they leave.
        let turned = matches!(src, Ints::Words(view) if view.is_column_major());
        for strip in spans(src.cols(), if turned { 32 } else { src.cols() }) {
            for (i, row) in rows.clone().enumerate() {
                for run in spans(strip.len(), RUN) {
                    let cols = strip.start + run.start..strip.start + run.end;
                    let (dst, src) =
                        (&mut band.row_mut(i)[cols.clone()], src.words(row, cols, &mut spare));
                    ctx.cpu().vectorize(
                        #[inline(always)]
                        || {
                            for (d, &x) in dst.iter_mut().zip(src) {
                                *d = entry(x);
                            }
                        },
                    );
                }
            }
        }
        Ok(())
    })
}

fn settle<T: Cell + Copy>(
    ctx: &Context,
    c: MatMut<'_, i64>,
    z: &Mat<T>,
    entry: impl Fn(&mut i64, T) + Sync,
) -> Result<()> {
    c.for_each_band(ctx, 2.0, |rows, mut band| {
        ctx.cpu().vectorize(
            #[inline(always)]
            || {
                for (i, row) in rows.enumerate() {
                    for (d, &z) in band.row_mut(i).iter_mut().zip(z.row(row)) {
                        entry(d, z);
                    }
                }
            },
        );
        Ok(())
    })
}

/// About how many cycles [`multiply_floats`] takes, if it is exact: `k·|a|·|b| ≤ 2⁵³`.
pub(super) fn float_cycles(shape: Shape, [a, b]: [Size; 2]) -> Option<f64> {
    let term = u128::from(a.largest.max(1)) * u128::from(b.largest.max(1));
    let padded = |len: usize| len.div_ceil(8) as f64 * 8.0;
    let product = padded(shape.m) * shape.k as f64 * padded(shape.n) / <f64 as float::Gemm>::RATE;
    (term.saturating_mul(shape.k as u128) <= 1 << 53)
        .then(|| 1_500.0 + product + 3.0 * shape.areas().iter().sum::<f64>())
}

pub(super) fn float_report(ctx: &Context, shape: Shape) -> Report {
    let copies =
        [shape.a(), shape.b(), shape.c()].map(|(rows, cols)| Mat::<f64>::bytes(rows, cols));
    let bytes =
        copies.into_iter().fold(ctx.threads() * float::bytes::<f64>(shape), usize::saturating_add);
    Report::leaf(shape, "f64 on matrixmultiply".into(), "no reduction".into(), bytes)
}

pub(super) fn multiply_floats(
    ctx: &Context,
    c: MatMut<'_, i64>,
    a: Ints<'_>,
    b: Ints<'_>,
) -> Result<()> {
    let ((m, k), n) = (a.shape(), b.cols());
    let (mut x, mut y, mut z) = (Mat::zeros(m, k)?, Mat::zeros(k, n)?, Mat::zeros(m, n)?);
    for (dst, src) in [(&mut x, a), (&mut y, b)] {
        convert(ctx, dst.view_mut(), src, |x| x as f64)?;
    }
    numeric::multiply(ctx, z.view_mut(), x.view(), y.view(), &Options::CLASSICAL)?;
    settle(ctx, c, &z, |d, z| *d = z as i64)
}

/// Lets `task` write words, whatever `c` holds.
pub(super) fn in_words(
    c: IntsMut<'_>,
    task: impl FnOnce(MatMut<'_, i64>) -> Result<()>,
) -> Result<()> {
    match c {
        IntsMut::Words(view) => task(view),
        IntsMut::Big(mut view) => {
            let mut words = Mat::zeros(view.rows(), view.cols())?;
            task(words.view_mut())?;
            for i in 0..view.rows() {
                view.row_mut(i).iter_mut().zip(words.row(i)).for_each(|(d, &x)| *d = x.into());
            }
            Ok(())
        }
    }
}
