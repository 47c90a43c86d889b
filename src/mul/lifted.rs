//! Bini's approximate scheme made exact (Boyer and Dumas, 2016). Over the integers its ten
//! products give `ε·AB + O(ε²)`. So with ε = p they are taken modulo p², and their sum, divided
//! by `p`, is `AB` modulo `p`, prime or not.

use std::sync::Arc;

use super::plan::Plan;
use super::{Options, Report};
use crate::cascade::{self, Epsilon, Level, Mode};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::field::{Modulus, Word, Zp};
use crate::gemm::Shape;
use crate::kernel::Update;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::with_zp;

#[derive(Debug)]
pub(super) struct Lifted {
    square: Modulus,
    level: [Level; 1],
    /// The shape, padded with zeros, since a peeled edge would lack its factor ε.
    padded: Shape,
    plan: Plan,
}

impl Lifted {
    /// A level of Bini's scheme above the levels of `below`.
    pub(super) fn new(
        ctx: &Context,
        modulus: &Modulus,
        shape: Shape,
        below: &Options,
    ) -> Result<Self> {
        let p = modulus.get();
        let square = Modulus::new(p.saturating_mul(p)).map_err(|_| {
            Error::Value(format!(
                "bini cannot be exact modulo {p}: it works modulo p², which exceeds 2^64"
            ))
        })?;
        let scheme = cascade::bini(Epsilon::Modulus(modulus.wrapped()))?;
        let format = scheme.format();
        let blocks = [(shape.m, format.m), (shape.k, format.k), (shape.n, format.n)];
        let [m, k, n] = blocks.map(|(len, parts)| len.div_ceil(parts).max(1));
        let block = Shape { m, k, n };
        let plan = Plan::new(ctx, &square, block, below)?;
        Ok(Self {
            square,
            level: [Level::Scheme(Arc::new(scheme))],
            padded: block.times(format),
            plan,
        })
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
        with_zp!(self.square, wide => self.run_on(ctx, ring, wide, c, [a, b], update))
    }

    fn run_on<W: Word, V: Word>(
        &self,
        ctx: &Context,
        ring: &Zp<W>,
        wide: &Zp<V>,
        c: MatMut<'_, W>,
        [a, b]: [MatRef<'_, W>; 2],
        update: Update,
    ) -> Result<()> {
        let product = self.product(ctx, wide, a, b)?;
        c.for_each_band(ctx, 10.0, |rows, mut band| {
            for (i, row) in rows.enumerate() {
                for (entry, x) in band.row_mut(i).iter_mut().zip(product.row(row)) {
                    let x = W::truncate(x.bits() / ring.modulus().wrapped());
                    *entry = update.apply(*entry, x, ring.p());
                }
            }
            Ok(())
        })
    }

    /// `p·ab` modulo p².
    fn product<W: Word, V: Word>(
        &self,
        ctx: &Context,
        wide: &Zp<V>,
        a: MatRef<'_, W>,
        b: MatRef<'_, W>,
    ) -> Result<Mat<V>> {
        let widen = |src: MatRef<'_, W>, (rows, cols)| -> Result<Mat<V>> {
            let mut dst = Mat::zeros(rows, cols)?;
            for i in 0..src.rows() {
                ctx.check()?;
                dst.row_mut(i)
                    .iter_mut()
                    .zip(src.row(i))
                    .for_each(|(d, x)| *d = V::truncate(x.bits()));
            }
            Ok(dst)
        };
        let (a, b) = (widen(a, self.padded.a())?, widen(b, self.padded.b())?);
        let mut c = Mat::zeros(self.padded.m, self.padded.n)?;
        let leaf: &cascade::Leaf<'_, V> =
            &|ctx, c, a, b, update| self.plan.run(ctx, wide, c, [a.into(), b.into()], update);
        let factors = [a.view().into(), b.view().into()];
        cascade::run(ctx, wide, &self.level, leaf, c.view_mut(), factors, Update::Set)?;
        Ok(c)
    }

    pub(super) fn report(&self, ctx: &Context) -> Result<Report> {
        with_zp!(self.square, wide => self.report_on(ctx, wide))
    }

    fn report_on<V: Word>(&self, ctx: &Context, wide: &Zp<V>) -> Result<Report> {
        let (mode, shape) = (Mode::plain(Update::Set), self.padded);
        let copies =
            [shape.a(), shape.b(), shape.c()].map(|(rows, cols)| Mat::<V>::bytes(rows, cols));
        let report = self.plan.report::<V>(ctx, mode)?.under_levels::<V>(&self.level, shape, mode);
        Ok(report.under(
            format!("lift {shape} to {wide}, for ε = p"),
            copies.into_iter().fold(0, usize::saturating_add),
        ))
    }
}
