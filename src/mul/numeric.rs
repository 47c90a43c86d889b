//! The cascade on floating-point numbers.

use std::sync::Arc;

use super::{Algorithm, Options};
use crate::cascade::{self, Epsilon, Level};
use crate::context::{Context, Cutoff};
use crate::error::{Error, Result};
use crate::field::Real;
use crate::gemm::float::{self, Gemm};
use crate::gemm::{self, Shape};
use crate::kernel::Update;
use crate::matrix::{MatMut, MatRef};

/// The least dimension of a leaf for which a level above it pays (`benches/tune.py levels`).
pub(super) const LEAST_LEAF: Cutoff = Cutoff::new("least_leaf", 384);

pub(super) fn leaf_threads<F: Gemm>(ctx: &Context, shape: Shape) -> usize {
    ctx.threads_for(shape.volume() / F::RATE)
}

/// `c ← ab` by the given levels.
pub(super) fn run<F: Gemm>(
    ctx: &Context,
    levels: &[Level],
    c: MatMut<'_, F>,
    a: MatRef<'_, F>,
    b: MatRef<'_, F>,
) -> Result<()> {
    let leaf: &cascade::Leaf<'_, F> = &|ctx, c, a, b, update| {
        let ctx = &ctx.share(leaf_threads::<F>(ctx, Shape::of(a, b)));
        gemm::split(ctx, c, a, b, &|ctx, c, a, b| float::multiply(ctx, c, a, b, update))
    };
    cascade::run(ctx, &Real::<F>::default(), levels, leaf, c, [a.into(), b.into()], Update::Set)
}

/// `c ← ab`, with the rounding errors of the algorithm that `options` choose. With `l` levels of
/// Bini's scheme, ε is the `(l + 1)`-th root of the unit roundoff, where its two errors balance.
pub fn multiply<F: Gemm>(
    ctx: &Context,
    c: MatMut<'_, F>,
    a: MatRef<'_, F>,
    b: MatRef<'_, F>,
    options: &Options,
) -> Result<()> {
    let mut options = options.clone();
    let approximate = |algorithm: &Algorithm| matches!(algorithm, Algorithm::Bini);
    let count = options.forced.iter().filter(|algorithm| approximate(algorithm)).count() as u32;
    for algorithm in options.forced.iter_mut().filter(|algorithm| approximate(algorithm)) {
        let scheme = cascade::bini(Epsilon::Bits((F::EXACT.ilog2() / (count + 1)).max(1)))?;
        *algorithm = Algorithm::Level(Level::Scheme(Arc::new(scheme)));
    }
    let levels =
        options.levels::<F>(&Real::<F>::default(), Shape::of(a, b), ctx.cutoff(LEAST_LEAF))?;
    if options.method.is_some() {
        return Err(Error::Value("that algorithm is for finite fields, not floats".into()));
    }
    run(ctx, &levels, c, a, b)
}
