//! A product modulo a large `p` as products modulo small coprime moduli, each with its own plan.
//! The factors exist for one modulus at a time and the products for one group of moduli, which
//! bounds the memory whatever the size of `p`.

use super::plan::Plan;
use super::{Options, Report};
use crate::cascade::Mode;
use crate::context::{Context, even_span, spans};
use crate::error::Result;
use crate::field::{Modulus, Word, Zp};
use crate::gemm::Shape;
use crate::gemm::residues::Basis;
use crate::kernel::Update;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::with_zp;

/// The bytes for each entry of C that a group of products may take.
const GROUP_BYTES: usize = 12;

#[derive(Debug)]
pub(super) struct Multimodular {
    moduli: &'static [Modulus],
    plans: Vec<Plan>,
}

impl Multimodular {
    pub(super) fn new(
        ctx: &Context,
        moduli: &'static [Modulus],
        shape: Shape,
        options: &Options,
    ) -> Result<Self> {
        let plans = moduli.iter().map(|modulus| Plan::native(ctx, modulus, shape, options));
        Ok(Self { moduli, plans: plans.collect::<Result<_>>()? })
    }

    fn group<V>(&self) -> usize {
        even_span(self.moduli.len(), GROUP_BYTES / size_of::<V>(), 1)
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
        let basis = Basis::new(ring.modulus(), self.moduli);
        let ctx = &ctx.share(ctx.threads_for(Shape::of(a, b).volume() / 8.0));
        ctx.install(|ctx| match self.moduli[0].largest() {
            _ if W::BITS < 32 => unreachable!("small moduli have kernels of their own"),
            0..=0xFF => self.run_on::<W, u8>(ctx, &basis, c, a, b, update),
            0x100..=0xFFFF => self.run_on::<W, u16>(ctx, &basis, c, a, b, update),
            _ => self.run_on::<W, u32>(ctx, &basis, c, a, b, update),
        })
    }

    fn run_on<W: Word, V: Word>(
        &self,
        ctx: &Context,
        basis: &Basis<'_>,
        mut c: MatMut<'_, W>,
        a: MatRef<'_, W>,
        b: MatRef<'_, W>,
        update: Update,
    ) -> Result<()> {
        let Shape { m, k, n } = Shape::of(a, b);
        let (mut x, mut y) = (Mat::<V>::zeros(m, k)?, Mat::<V>::zeros(k, n)?);
        let planes = (0..self.group::<V>()).map(|_| Mat::<V>::zeros(m, n));
        let mut planes = planes.collect::<Result<Vec<_>>>()?;
        let mut fractions = Mat::<u16>::zeros(m, n)?;
        for group in spans(self.moduli.len(), planes.len()) {
            for (t, plane) in group.clone().zip(&mut planes) {
                for (dst, scale, src) in [(&mut x, basis.scale(t), a), (&mut y, 1, b)] {
                    dst.view_mut().for_each_band(ctx, 2.0, |rows, band| {
                        basis.split(ctx.cpu(), t, scale, band, src.block(rows, ..));
                        Ok(())
                    })?;
                }
                let factors = [x.view().into(), y.view().into()];
                self.plans[t].run(
                    ctx,
                    &Zp::new(self.moduli[t]),
                    plane.view_mut(),
                    factors,
                    Update::Set,
                )?;
            }
            let threads = ctx.threads_for(10.0 * m as f64 * n as f64);
            let height = even_span(m, ((1 << 21) / n).min(m.div_ceil(threads)), 1);
            let bands = c.view_mut().tiles(height, n).zip(fractions.view_mut().tiles(height, n));
            ctx.share(threads).for_each(
                bands.collect(),
                |ctx, ((rows, _, c), (_, _, fractions))| {
                    let band = planes[..group.len()]
                        .iter()
                        .map(|plane| plane.view().block(rows.clone(), ..));
                    basis.combine(
                        ctx.cpu(),
                        group.start,
                        &band.collect::<Vec<_>>(),
                        fractions,
                        c,
                        update,
                    );
                    Ok(())
                },
            )?;
        }
        Ok(())
    }

    pub(super) fn report(&self, ctx: &Context, shape: Shape) -> Result<Report> {
        with_zp!(self.moduli[0], ring => self.report_on(ctx, ring, shape))
    }

    fn report_on<V: Word>(
        &self,
        ctx: &Context,
        _: &Zp<V>,
        Shape { m, k, n }: Shape,
    ) -> Result<Report> {
        let reports = self.plans.iter().map(|plan| plan.report::<V>(ctx, Mode::plain(Update::Set)));
        let mut reports = reports.collect::<Result<Vec<_>>>()?;
        let bytes = reports.iter().map(|report| report.bytes).max().unwrap_or(0);
        let report = Report { bytes, ..reports.pop().unwrap_or_default() };
        let planes = Mat::<V>::bytes(m, n).saturating_mul(self.group::<V>());
        // Each plan has a list of levels too.
        let plans = self.plans.capacity() * (size_of::<Plan>() + 256);
        let own =
            [Mat::<V>::bytes(m, k), Mat::<V>::bytes(k, n), planes, Mat::<u16>::bytes(m, n), plans];
        let list: Vec<_> = self.moduli.iter().map(|modulus| modulus.get().to_string()).collect();
        let step =
            format!("Chinese remainders: {} products, modulo {}", list.len(), list.join(", "));
        Ok(report.under(step, own.into_iter().fold(0, usize::saturating_add)))
    }
}
