//! The plan of a product over GF(2): levels of recursion on packed rows, then the leaf with the
//! fewest estimated cycles. Each estimate is scaled by a cutoff, in percent, through which a test
//! can prefer or avoid a leaf.

use crate::cascade::{self, Level, Mode, Operand};
use crate::context::{Context, Cutoff};
use crate::error::{Error, Result};
use crate::field::{Modulus, Zp};
use crate::gemm::{self, Shape};
use crate::kernel::Update;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::mul::numeric::LEAST_LEAF;
use crate::mul::{Algorithm, Domain, Method, Options, Report};
use crate::tiny::{Bits, Gf2, pack_bytes, russians, thin, unpack_bytes};

/// The least dimension of a leaf for which a level above it pays.
const LEAST: Cutoff = Cutoff { value: 2048, ..LEAST_LEAF };
const ROWS: Cutoff = Cutoff::new("cost_bit_rows", 100);
const DOTS: Cutoff = Cutoff::new("cost_bit_dots", 100);
const RUSSIANS: Cutoff = Cutoff::new("cost_russians", 100);

#[derive(Debug, Clone, Copy)]
enum Leaf {
    Rows,
    Dots,
    Russians,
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
        }
    }

    fn report(self, ctx: &Context, shape: Shape) -> Report {
        let (kernel, bytes) = match self {
            Self::Rows => ("sums of packed rows", 0),
            Self::Dots => ("parities of packed rows", thin::dots_bytes(shape)),
            Self::Russians => ("four Russians on packed rows", russians::bytes(ctx, shape)),
        };
        Report::leaf(shape, kernel.into(), "no reductions".into(), bytes)
    }
}

/// The levels on packed rows, or `None` where `options` need a byte for each entry.
fn levels(ctx: &Context, shape: Shape, options: &Options) -> Result<Option<Vec<Level>>> {
    let bini = options.forced.iter().any(|level| matches!(level, Algorithm::Bini));
    match options.method {
        Some(Method::Kronecker) => Err(Error::Value(
            "kronecker cannot apply modulo 2: it is for extension fields, such as GF(4)".into(),
        )),
        Some(Method::Packed) => Ok(None),
        _ if bini => Ok(None),
        _ => {
            options.levels::<Bits>(&Gf2, shape, ctx.cutoff(LEAST) * ctx.threads().isqrt()).map(Some)
        }
    }
}

fn bytes_ring() -> Result<Zp<u8>> {
    Ok(Zp::new(Modulus::new(2)?))
}

fn multiply_unpacked(
    ctx: &Context,
    c: MatMut<'_, Bits>,
    factors: [MatRef<'_, Bits>; 2],
    update: Update,
    options: &Options,
) -> Result<()> {
    const CYCLES: f64 = 0.2;
    let unpack = |src: MatRef<'_, Bits>| -> Result<Mat<u8>> {
        let mut dst = Mat::zeros(src.rows(), src.cols())?;
        dst.view_mut().for_each_band(ctx, CYCLES, |rows, band| {
            unpack_bytes(ctx.cpu(), band, src.block(rows, ..));
            Ok(())
        })?;
        Ok(dst)
    };
    let (a, b, mut sum) = (unpack(factors[0])?, unpack(factors[1])?, unpack(c.view())?);
    let factors = [a.view().into(), b.view().into()];
    bytes_ring()?.multiply(ctx, sum.view_mut(), factors, update, options)?;
    c.for_each_band(ctx, CYCLES, |rows, band| {
        pack_bytes(ctx.cpu(), band, sum.view().block(rows, ..), 0);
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
        let Some(levels) = levels(ctx, shape, options)? else {
            return multiply_unpacked(ctx, c, [a.view(), b.view()], update, options);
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
            let copies = [shape.a(), shape.b(), shape.c()].map(|(m, n)| Mat::<u8>::bytes(m, n));
            let report = bytes_ring()?.describe(ctx, shape, Mode::plain(mode.update), options)?;
            let bytes = copies.into_iter().fold(0, usize::saturating_add);
            return Ok(report.under("unpack to a byte for each entry".into(), bytes));
        };
        Ok(super::report_cascade::<Bits>(&levels, shape, mode, &|shape| {
            let (leaf, threads) = Leaf::choose(ctx, shape, options.method);
            super::report_parts(shape, threads, &|part| leaf.report(ctx, part))
        }))
    }
}
