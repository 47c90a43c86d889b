//! The planner for tiny moduli.

mod binary;

use super::{Options, Report};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::field::{Modulus, Word, Zp};
use crate::gemm::Shape;
use crate::kernel::Update;
use crate::matrix::{MatMut, MatRef};

/// A product of unpacked residues by a method for tiny fields.
pub(super) enum Plan {}

/// The plan, where such a method is asked for or is the fastest.
pub(super) fn choose(
    _: &Context,
    _: &Modulus,
    _: Shape,
    options: &Options,
) -> Result<Option<Plan>> {
    options.method.map_or(Ok(None), |method| Err(Error::Value(format!("no kernel for {method:?}"))))
}

impl Plan {
    pub(super) fn run<W: Word>(
        &self,
        _: &Context,
        _: &Zp<W>,
        _: MatMut<'_, W>,
        _: MatRef<'_, W>,
        _: MatRef<'_, W>,
        _: Update,
    ) -> Result<()> {
        match *self {}
    }

    pub(super) fn report(&self, _: &Context, _: Update) -> Result<Report> {
        match *self {}
    }
}

/// The report of a leaf that is cut into a part for each of `threads` threads.
fn report_parts(shape: Shape, threads: usize, part: &dyn Fn(Shape) -> Report) -> Report {
    let parts = crate::gemm::part_shapes(shape, threads);
    let others = parts[1..].iter().map(|&shape| part(shape).bytes).fold(0, usize::saturating_add);
    match parts.len() {
        1 => part(shape),
        count => {
            part(parts[0]).under(format!("split C into {count} parts, one for each thread"), others)
        }
    }
}

/// The report of `levels` above leaves that free their memory when they end.
fn report_cascade<T: crate::matrix::Cell>(
    levels: &[crate::cascade::Level],
    shape: Shape,
    mode: crate::cascade::Mode,
    leaf: &dyn Fn(Shape) -> Report,
) -> Report {
    use crate::cascade;
    let mut report = leaf(cascade::leaf_shape::<T>(levels, shape));
    if !levels.is_empty() {
        report = report.under_levels::<T>(levels, shape, mode);
        // The edges run before the temporaries are allocated, or after they are freed.
        for edge in cascade::edge_shapes::<T>(levels, shape) {
            report.bytes = report.bytes.max(if edge.is_empty() { 0 } else { leaf(edge).bytes });
        }
    }
    report
}
