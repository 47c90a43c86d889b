//! The plan of a product over GF(2): levels of recursion on packed rows, then the leaf with the
//! fewest estimated cycles. Each estimate is scaled by a cutoff, in percent, through which a test
//! can prefer or avoid a leaf.

use crate::cascade::{self, Level, Mode, Operand};
use crate::context::{Context, Cutoff};
use crate::error::Result;
use crate::field::{Modulus, Zp};
use crate::gemm::{self, Shape};
use crate::kernel::Update;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::mul::numeric::LEAST_LEAF;
use crate::mul::{Domain, Method, Options, Report};
use crate::tiny::{Bits, Gf2, gfni, pack_bytes, russians, thin, unpack_bytes};

/// The least dimension of a leaf for which a level above it pays.
const LEAST_SIDE: usize = 4096;
/// Cycles for one entry, between bits and bytes.
pub(super) const CONVERSION_CYCLES: f64 = 0.15;
const ROWS: Cutoff = Cutoff::new("cost_bit_rows", 100);
const DOTS: Cutoff = Cutoff::new("cost_bit_dots", 100);
const RUSSIANS: Cutoff = Cutoff::new("cost_russians", 100);
const GFNI: Cutoff = Cutoff::new("cost_gfni", 100);

#[derive(Debug, Clone, Copy)]
enum Leaf {
    Rows,
    Dots,
    Russians,
    Gfni(gfni::Kernel),
}

impl Leaf {
    /// The leaf for `shape`, and the threads that it can use.
    fn choose(ctx: &Context, shape: Shape, method: Option<Method>) -> (Self, usize) {
        let mut best = (Self::Russians, russians::cycles(shape));
        if method.is_none() {
            let mut score = best.1 * ctx.cutoff(RUSSIANS) as f64;
            let mut offer = |leaf, cycles: f64, percent| {
                if cycles * (ctx.cutoff(percent) as f64) < score {
                    (best, score) = ((leaf, cycles), cycles * ctx.cutoff(percent) as f64);
                }
            };
            offer(Self::Rows, thin::rows_cycles(shape), ROWS);
            offer(Self::Dots, thin::dots_cycles(shape), DOTS);
            if let Some(kernel) = gfni::Kernel::new(ctx.cpu()) {
                offer(Self::Gfni(kernel), kernel.cycles(shape), GFNI);
            }
        }
        (best.0, ctx.threads_for(best.1))
    }

    fn run(
        self,
        ctx: &Context,
        c: MatMut<'_, Bits>,
        a: MatRef<'_, Bits>,
        b: MatRef<'_, Bits>,
        update: Update,
    ) -> Result<()> {
        match self {
            Self::Rows => thin::by_rows(ctx, c, a, b, update),
            Self::Dots => thin::by_dots(ctx, c, a, b, update),
            Self::Russians => russians::multiply(ctx, c, a, b, update),
            Self::Gfni(kernel) => kernel.multiply(ctx, c, a, b, update),
        }
    }

    fn report(self, ctx: &Context, shape: Shape) -> Report {
        let (kernel, bytes) = match self {
            Self::Rows => ("sums of packed rows", 0),
            Self::Dots => ("parities of packed rows", thin::dots_bytes(shape)),
            Self::Russians => ("four Russians on packed rows", russians::bytes(ctx, shape)),
            Self::Gfni(kernel) if kernel.bits() == 512 => {
                ("GFNI on 512 bits", kernel.bytes(ctx, shape))
            }
            Self::Gfni(kernel) => ("GFNI on 256 bits", kernel.bytes(ctx, shape)),
        };
        Report::leaf(shape, kernel.into(), "no reductions".into(), bytes)
    }
}

/// The levels on packed rows, or `None` where `options` need a byte for each entry.
fn levels(ctx: &Context, shape: Shape, options: &Options) -> Result<Option<Vec<Level>>> {
    // The faster leaf takes longer to earn back the layout of its blocks.
    let affine = options.method.is_none() && gfni::Kernel::new(ctx.cpu()).is_some();
    let least = ctx.cutoff(Cutoff { value: LEAST_SIDE << u8::from(affine), ..LEAST_LEAF });
    match options.method {
        Some(Method::Packed) => Ok(None),
        None | Some(Method::FourRussians | Method::Bitsliced) => match super::has_bini(options) {
            true => Ok(None),
            false => options.levels::<Bits>(&Gf2, shape, least * ctx.threads().isqrt()).map(Some),
        },
        Some(method) => Err(super::needs_extension(method, 2)),
    }
}

fn bytes_ring() -> Result<Zp<u8>> {
    Ok(Zp::new(Modulus::new(2)?))
}

/// A copy of `src` with a byte for each entry.
fn unpacked(ctx: &Context, src: MatRef<'_, Bits>) -> Result<Mat<u8>> {
    let mut dst = Mat::zeros(src.rows(), src.cols())?;
    unpack(ctx, dst.view_mut(), src)?;
    Ok(dst)
}

pub(super) fn unpack(ctx: &Context, dst: MatMut<'_, u8>, src: MatRef<'_, Bits>) -> Result<()> {
    dst.for_each_band(ctx, CONVERSION_CYCLES, |rows, band| {
        unpack_bytes(ctx.cpu(), band, src.block(rows, ..));
        Ok(())
    })
}

pub(super) fn pack(ctx: &Context, dst: MatMut<'_, Bits>, src: MatRef<'_, u8>) -> Result<()> {
    dst.for_each_band(ctx, CONVERSION_CYCLES, |rows, band| {
        pack_bytes(ctx.cpu(), band, src.block(rows, ..), 0);
        Ok(())
    })
}

impl Domain for Gf2 {
    fn multiply(
        &self,
        ctx: &Context,
        c: MatMut<'_, Bits>,
        [a, b]: [Operand<'_, Bits>; 2],
        update: Update,
        options: &Options,
    ) -> Result<()> {
        let shape = Shape::of(a.view(), b.view());
        assert_eq!(c.shape(), shape.c());
        if shape.m.max(shape.k) <= 16 && shape.n <= 64 && !options.is_forced() {
            // Planning would take as long as the product.
            return thin::by_rows(ctx, c, a.view(), b.view(), update);
        }
        let Some(levels) = levels(ctx, shape, options)? else {
            let (a, b) = (unpacked(ctx, a.view())?, unpacked(ctx, b.view())?);
            let (factors, mut sum) = ([a.view().into(), b.view().into()], unpacked(ctx, c.view())?);
            bytes_ring()?.multiply(ctx, sum.view_mut(), factors, update, options)?;
            return pack(ctx, c, sum.view());
        };
        let leaf: &cascade::Leaf<'_, Bits> =
            &|ctx, c, a, b, update| match Leaf::choose(ctx, Shape::of(a, b), options.method) {
                (leaf, 1) => leaf.run(ctx, c, a, b, update),
                (leaf, threads) => gemm::split(&ctx.share(threads), c, a, b, &|ctx, c, a, b| {
                    leaf.run(ctx, c, a, b, update)
                }),
            };
        cascade::run(ctx, self, &levels, leaf, c, [a, b], update)
    }

    fn describe(
        &self,
        ctx: &Context,
        shape: Shape,
        mode: Mode,
        options: &Options,
    ) -> Result<Report> {
        let Some(levels) = levels(ctx, shape, options)? else {
            let report = bytes_ring()?.describe(ctx, shape, Mode::plain(mode.update), options)?;
            return Ok(
                report.under("unpack to a byte for each entry".into(), super::copies::<u8>(shape))
            );
        };
        let leaf = |shape| {
            let (leaf, threads) = Leaf::choose(ctx, shape, options.method);
            super::report_parts(shape, threads, &|part| leaf.report(ctx, part))
        };
        let core = leaf(cascade::leaf_shape::<Bits>(&levels, shape));
        let mut report = core.under_levels::<Bits>(&levels, shape, mode);
        // The edges run before the temporaries are allocated, or after they are freed.
        for edge in cascade::edge_shapes::<Bits>(&levels, shape) {
            report.bytes = report.bytes.max(if edge.is_empty() { 0 } else { leaf(edge).bytes });
        }
        Ok(report)
    }
}
