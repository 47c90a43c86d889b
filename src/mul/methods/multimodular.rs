//! A product modulo a large `p` as products modulo small coprime moduli, each with its own plan.
//! The factors exist for one modulus at a time and the products for one group of moduli, which
//! bounds the memory whatever the size of `p`.

use crate::cascade::Mode;
use crate::context::{Context, Cutoff, even_span, spans};
use crate::error::Result;
use crate::field::{Modulus, Word, Zp};
use crate::gemm::Shape;
use crate::gemm::residues::{Basis, Family};
use crate::kernel::Update;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::mul::plan::{Method, Offers};
use crate::mul::{Domain, Options, Report, moduli};
use crate::with_zp;

const RESIDUES: Cutoff = Cutoff::new("cost_residues", 100);
/// The bytes for each entry of C that a group of products may take.
const GROUP_BYTES: usize = 12;
/// Cycles for the constants and the buffers of one modulus.
const SETUP_CYCLES: f64 = 3_000.0;

struct Multimodular {
    p: Modulus,
    moduli: &'static [Modulus],
    options: Options,
    /// For the shape that it was chosen for.
    cycles: f64,
}

/// Offers the cheapest system, for a modulus above all of its own.
pub(super) fn offer<W: Word>(ring: &Zp<W>, offers: &mut Offers<'_, '_, W>) {
    let (p, shape) = (*ring.modulus(), offers.shape);
    if const { W::BITS < 32 } || p.largest() >> 22 == 0 || offers.options.method.is_some() {
        return;
    }
    let ([in_a, in_b, in_c], options) = (shape.areas(), offers.inner());
    let each = SETUP_CYCLES + if p.largest() >> 32 == 0 { 1.2 } else { 2.5 } * (in_a + in_b + in_c);
    let covering = |ceiling| Family::below(ceiling)?.covering(&p, shape.k);
    let price = |ceiling, product: &dyn Fn() -> f64| {
        // Planes of bytes move half the memory (`benches/run.py planner`).
        let each = if ceiling <= 256 { 0.65 * each } else { each };
        let count = covering(ceiling)?.len() as f64;
        offers.wants(RESIDUES, count * each).then(|| count * (each + product()) + 12.0 * in_c)
    };
    if offers.wants(RESIDUES, 3.0 * each)
        && let Some((ceiling, cycles)) = moduli::cheapest(offers.ctx, shape, &options, price)
        && let Some(moduli) = covering(ceiling)
    {
        offers.offer(RESIDUES, Multimodular { p, moduli, options, cycles });
    }
}

impl<W: Word> Method<W> for Multimodular {
    fn cycles(&self, _: &Context, _: Shape) -> f64 {
        self.cycles
    }

    fn describe(&self, ctx: &Context, shape: Shape, _: Update) -> Result<Report> {
        with_zp!(self.moduli[0], ring => self.report(ctx, ring, shape))
    }

    fn run(
        &self,
        ctx: &Context,
        c: MatMut<'_, W>,
        [a, b]: [MatRef<'_, W>; 2],
        update: Update,
    ) -> Result<()> {
        if const { W::BITS < 32 } {
            unreachable!("small moduli have kernels of their own");
        }
        let basis = Basis::new(&self.p, self.moduli);
        ctx.share(ctx.threads_for(self.cycles)).install(|ctx| match self.moduli[0].largest() {
            0..=0xFF => self.run_on::<W, u8>(ctx, &basis, c, a, b, update),
            0x100..=0xFFFF => self.run_on::<W, u16>(ctx, &basis, c, a, b, update),
            _ => self.run_on::<W, u32>(ctx, &basis, c, a, b, update),
        })
    }

    fn is_parallel(&self) -> bool {
        true
    }
}

impl Multimodular {
    fn group<V>(&self) -> usize {
        even_span(self.moduli.len(), GROUP_BYTES / size_of::<V>(), 1)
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
                let ring = Zp::new(self.moduli[t]);
                ring.multiply(ctx, plane.view_mut(), factors, Update::Set, &self.options)?;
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

    fn report<V: Word>(
        &self,
        ctx: &Context,
        _: &Zp<V>,
        shape @ Shape { m, k, n }: Shape,
    ) -> Result<Report> {
        let mode = Mode::plain(Update::Set);
        let reports =
            self.moduli.iter().map(|&m| Zp::<V>::new(m).describe(ctx, shape, mode, &self.options));
        let mut reports = reports.collect::<Result<Vec<_>>>()?;
        let bytes = reports.iter().map(|report| report.bytes).max().unwrap_or(0);
        let report = Report { bytes, ..reports.pop().unwrap_or_default() };
        let planes = Mat::<V>::bytes(m, n).saturating_mul(self.group::<V>());
        let own = [Mat::<V>::bytes(m, k), Mat::<V>::bytes(k, n), planes, Mat::<u16>::bytes(m, n)];
        let list: Vec<_> = self.moduli.iter().map(|modulus| modulus.get().to_string()).collect();
        let step =
            format!("Chinese remainders: {} products, modulo {}", list.len(), list.join(", "));
        Ok(report.under(step, own.into_iter().fold(0, usize::saturating_add)))
    }
}
