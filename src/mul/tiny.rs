//! The planner for tiny moduli.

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
