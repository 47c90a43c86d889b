//! The floating-point path as a leaf, with the lowest levels of the cascade inside it: as many as
//! the bound of [`cascade::growth`] lets run with no reduction at all.

use super::{Report, numeric};
use crate::cascade::{self, Level, Mode};
use crate::context::{Context, even_span, spans};
use crate::error::Result;
use crate::field::{Modulus, Word, Zp};
use crate::gemm::Shape;
use crate::gemm::float::{self, Gemm};
use crate::kernel::Update;
use crate::matrix::{Mat, MatMut, MatRef};

/// Without levels, the floats are made for blocks of about this size, to save memory.
const BLOCK: usize = 768;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Precision {
    Single,
    Double,
}

impl Precision {
    fn terms(self, modulus: &Modulus) -> u64 {
        match self {
            Self::Single => float::exact_terms::<f32>(modulus),
            Self::Double => float::exact_terms::<f64>(modulus),
        }
    }

    /// About how many cycles a classical product takes, if it can be exact.
    pub(super) fn cycles(self, modulus: &Modulus, shape: Shape) -> Option<f64> {
        let depth = self.terms(modulus).min(BLOCK as u64) as usize;
        let rate = if self == Self::Single { f32::RATE } else { f64::RATE };
        let padded = |len: usize| len.div_ceil(8) as f64 * 8.0;
        let [in_a, in_b, in_c] = shape.areas();
        (depth > 0).then(|| {
            let settling = shape.k.div_ceil(depth) as f64 * (1_500.0 + 5.0 * in_c);
            padded(shape.m) * shape.k as f64 * padded(shape.n) / rate
                + 1.5 * (in_a + in_b)
                + settling
        })
    }
}

#[derive(Debug)]
pub(super) struct Delayed {
    precision: Precision,
    /// How many products of balanced residues add up exactly.
    terms: u64,
    levels: Vec<Level>,
}

impl Delayed {
    /// Takes over the lowest of `levels`, which divide `shape`.
    pub(super) fn new(
        modulus: &Modulus,
        precision: Precision,
        levels: &mut Vec<Level>,
        shape: Shape,
    ) -> Self {
        let (terms, core) = (precision.terms(modulus), cascade::core_shape::<u8>(levels, shape));
        // The top level stays on residues where floats of the whole would take much memory, or
        // where it has edges to peel.
        let first = usize::from(core.least() >= 2048 || core != shape);
        let fits = |top: &usize| {
            let k = cascade::leaf_shape::<u8>(&levels[..*top], shape).k;
            cascade::growth(&levels[*top..], k).is_some_and(|growth| growth <= terms as f64)
        };
        let top = (first..levels.len()).find(fits).unwrap_or(levels.len());
        Self { precision, terms, levels: levels.split_off(top) }
    }

    fn block(&self, shape: Shape) -> Shape {
        if !self.levels.is_empty() {
            return shape;
        }
        let depth = self.terms.min(BLOCK as u64) as usize;
        let [m, k, n] = [(shape.m, BLOCK), (shape.k, depth), (shape.n, BLOCK)]
            .map(|(len, most)| even_span(len, most, 1));
        Shape { m, k, n }
    }

    pub(super) fn run<W: Word>(
        &self,
        ctx: &Context,
        ring: &Zp<W>,
        c: MatMut<'_, W>,
        a: MatRef<'_, W>,
        b: MatRef<'_, W>,
        update: Update,
    ) -> Result<()> {
        match self.precision {
            Precision::Single => self.run_in::<W, f32>(ctx, ring.modulus(), c, a, b, update),
            Precision::Double => self.run_in::<W, f64>(ctx, ring.modulus(), c, a, b, update),
        }
    }

    fn run_in<W: Word, F: Gemm>(
        &self,
        ctx: &Context,
        modulus: &Modulus,
        mut c: MatMut<'_, W>,
        a: MatRef<'_, W>,
        b: MatRef<'_, W>,
        mut update: Update,
    ) -> Result<()> {
        let (shape, block) = (Shape::of(a, b), self.block(Shape::of(a, b)));
        debug_assert!(cascade::growth(&self.levels, block.k) <= Some(self.terms as f64));
        let lift = |dst: MatMut<'_, F>, src: MatRef<'_, W>| {
            dst.for_each_band(ctx, 1.0, |rows, band| {
                float::lift(ctx.cpu(), modulus, band, src.block(rows, ..));
                Ok(())
            })
        };
        let [x, y, z] =
            [block.a(), block.b(), block.c()].map(|(rows, cols)| Mat::<F>::zeros(rows, cols));
        let (mut x, mut y, mut z) = (x?, y?, z?);
        for depth in spans(shape.k, block.k) {
            for cols in spans(shape.n, block.n) {
                let mut y = y.view_mut().into_block(..depth.len(), ..cols.len());
                lift(y.view_mut(), b.block(depth.clone(), cols.clone()))?;
                for rows in spans(shape.m, block.m) {
                    let mut x = x.view_mut().into_block(..rows.len(), ..depth.len());
                    let mut z = z.view_mut().into_block(..rows.len(), ..cols.len());
                    lift(x.view_mut(), a.block(rows.clone(), depth.clone()))?;
                    numeric::run(ctx, &self.levels, z.view_mut(), x.view(), y.view())?;
                    c.block_mut(rows, cols.clone()).for_each_band(ctx, 4.0, |rows, band| {
                        float::settle(modulus, band, update, z.view().block(rows, ..));
                        Ok(())
                    })?;
                }
            }
            update = update.continued();
        }
        Ok(())
    }

    pub(super) fn report(&self, ctx: &Context, shape: Shape) -> Report {
        match self.precision {
            Precision::Single => self.report_in::<f32>(ctx, shape),
            Precision::Double => self.report_in::<f64>(ctx, shape),
        }
    }

    fn report_in<F: Gemm>(&self, ctx: &Context, shape: Shape) -> Report {
        let (block, bits) = (self.block(shape), 8 * size_of::<F>());
        let leaf = cascade::leaf_shape::<F>(&self.levels, block);
        let reductions = match self.levels.len() {
            0 => format!("reduced every {} terms", block.k),
            count => format!("reduced once, after {count} levels"),
        };
        let largest =
            if cascade::core_shape::<F>(&self.levels, block) == block { leaf } else { block };
        let packing = float::bytes::<F>(largest) * numeric::leaf_threads::<F>(ctx, largest);
        let floats =
            [block.a(), block.b(), block.c()].map(|(rows, cols)| Mat::<F>::bytes(rows, cols));
        Report::leaf(leaf, format!("f{bits} on matrixmultiply"), reductions, packing)
            .under_levels::<F>(&self.levels, block, Mode::plain(Update::Set))
            .under(format!("lift {block} to balanced f{bits}"), floats.iter().sum())
    }
}
