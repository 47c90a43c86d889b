//! The product: plan, then run. This is the only layer that chooses an algorithm.

mod arrays;
mod call;
mod delayed;
pub mod extension;
mod lifted;
mod multimodular;
pub mod numeric;
mod options;
mod plan;
mod power;
mod report;
mod rung;
mod stack;
#[cfg(test)]
mod tests;
pub mod tiny;

pub use arrays::{fgemm, matrix_power, new_array};
pub use call::{Call, Input, Output};
pub use options::{Algorithm, Method, Options};
pub use power::power;
pub use report::Report;
pub use stack::multiply_stacks;

use crate::cascade::{Mode, Operand};
use crate::context::Context;
use crate::error::Result;
use crate::field::{Word, Zp};
use crate::gemm::{Shape, direct};
use crate::kernel::{Blocks, Update};
use crate::matrix::{Mat, MatMut, MatRef};
use plan::Plan;

/// A ring whose matrices can be multiplied. Everything above this layer is written against it.
pub trait Domain: Blocks {
    /// `c ← ab`, `c + ab` or `c − ab` as `options` say, on the threads of `ctx` that pay. Any
    /// dimension may be zero, and shapes must agree.
    fn multiply(
        &self,
        ctx: &Context,
        c: MatMut<'_, Self::Cell>,
        factors: [Operand<'_, Self::Cell>; 2],
        update: Update,
        options: &Options,
    ) -> Result<()>;

    /// What [`multiply`](Self::multiply) would do, or why it would refuse.
    fn describe(
        &self,
        ctx: &Context,
        shape: Shape,
        mode: Mode,
        options: &Options,
    ) -> Result<Report>;

    /// [`multiply`](Self::multiply) in the fastest way.
    #[inline]
    fn gemm(
        &self,
        ctx: &Context,
        c: MatMut<'_, Self::Cell>,
        a: MatRef<'_, Self::Cell>,
        b: MatRef<'_, Self::Cell>,
        update: Update,
    ) -> Result<()> {
        self.multiply(ctx, c, [a.into(), b.into()], update, const { &Options::AUTO })
    }

    /// `ab`, as a new matrix.
    fn product(
        &self,
        ctx: &Context,
        a: MatRef<'_, Self::Cell>,
        b: MatRef<'_, Self::Cell>,
    ) -> Result<Mat<Self::Cell>> {
        let mut c = Mat::zeros(a.rows(), b.cols())?;
        self.gemm(ctx, c.view_mut(), a, b, Update::Set)?;
        Ok(c)
    }
}

impl<W: Word> Domain for Zp<W> {
    fn multiply(
        &self,
        ctx: &Context,
        c: MatMut<'_, W>,
        [a, b]: [Operand<'_, W>; 2],
        update: Update,
        options: &Options,
    ) -> Result<()> {
        let shape = Shape::of(a.view(), b.view());
        assert_eq!(c.shape(), shape.c());
        if direct::is_tiny(shape) && !options.is_forced() {
            direct::multiply_tiny(ctx.cpu(), self, c, a.view(), b.view(), update);
            return Ok(());
        }
        match tiny::choose(ctx, self.modulus(), shape, options)? {
            Some(plan) => plan.run(ctx, self, c, a.view(), b.view(), update),
            None => {
                Plan::new(ctx, self.modulus(), shape, options)?.run(ctx, self, c, [a, b], update)
            }
        }
    }

    fn describe(
        &self,
        ctx: &Context,
        shape: Shape,
        mode: Mode,
        options: &Options,
    ) -> Result<Report> {
        match tiny::choose(ctx, self.modulus(), shape, options)? {
            Some(plan) => plan.report(ctx, mode.update),
            None => Plan::new(ctx, self.modulus(), shape, options)?.report::<W>(ctx, mode),
        }
    }
}
