//! The product as a few products over F_p. The operands are cut into one plane for each digit; each
//! term of a bilinear formula multiplies one combination of the planes of A by the same of B, and
//! adds the result to some planes of C. In characteristic 2 a plane has one bit for each entry.

use crate::arch::Cpu;
use crate::cascade::Mode;
use crate::context::{Context, spans};
use crate::error::Result;
use crate::field::extension::{Gf, Quotient, Term};
use crate::field::{Word, Zp};
use crate::gemm::Shape;
use crate::kernel::extension::{digits, slices};
use crate::kernel::{Blocks, Encoded, Sign, Sum, Update};
use crate::matrix::{Buffer, Cell, Mat, MatMut, MatRef};
use crate::mul::plan::{Method, Plan};
use crate::mul::{Domain, Options, Report};
use crate::tiny::{Bits, Gf2};

/// The bytes of a plane that are combined at a time, in the L1 cache.
const BAND_BYTES: usize = 8192;
/// The rows that are converted between two looks at the clock.
const CHECKED_ROWS: usize = 32;

/// A prime field, as the planes of its extensions are stored.
trait Base: Domain + Encoded {
    /// Writes digit `j` of the codes in `src` to `planes[j·step..]`.
    fn split<W: Word>(
        cpu: Cpu,
        field: &Quotient,
        planes: &mut [Self::Cell],
        step: usize,
        src: &[W],
    );
    /// The inverse of [`split`](Self::split).
    fn join<W: Word>(cpu: Cpu, field: &Quotient, dst: &mut [W], planes: &[Self::Cell], step: usize);
}

impl Base for Gf2 {
    fn split<W: Word>(cpu: Cpu, field: &Quotient, planes: &mut [Bits], step: usize, src: &[W]) {
        slices::split(cpu, field.degree(), Bits::words_mut(planes), step, src);
    }

    fn join<W: Word>(cpu: Cpu, field: &Quotient, dst: &mut [W], planes: &[Bits], step: usize) {
        slices::join(cpu, field.degree(), dst, Bits::words(planes), step);
    }
}

impl<V: Word> Base for Zp<V> {
    fn split<W: Word>(cpu: Cpu, field: &Quotient, planes: &mut [V], step: usize, src: &[W]) {
        digits::split(cpu, field, planes, step, src);
    }

    fn join<W: Word>(cpu: Cpu, field: &Quotient, dst: &mut [W], planes: &[V], step: usize) {
        digits::join(cpu, field, dst, planes, step);
    }
}

/// Evaluates `$body` with `$base` bound to the prime field below a `Gf<$word>`.
macro_rules! with_base {
    ($ring:expr, $word:ty, $base:ident => $body:expr) => {{
        let modulus = *$ring.field().quotient().base();
        if modulus.largest() == 1 {
            let $base = &Gf2;
            $body
        } else if const { <$word>::BITS <= 16 } || modulus.largest() <= 0xFF {
            let $base = &Zp::<u8>::new(modulus);
            $body
        } else if modulus.largest() <= 0xFFFF {
            let $base = &Zp::<u16>::new(modulus);
            $body
        } else {
            let $base = &Zp::<u32>::new(modulus);
            $body
        }
    }};
}

/// One plane for each digit and a spare one, each with no gap between its rows.
struct Planes<T> {
    cells: Buffer<T>,
    shape: (usize, usize),
    /// The cells of a row.
    width: usize,
    /// The cells from one plane to the next; the padding keeps them out of one cache set.
    step: usize,
    degree: usize,
}

impl<T: Cell> Planes<T> {
    fn step((rows, cols): (usize, usize)) -> usize {
        let line = 64 / size_of::<T>();
        (rows.saturating_mul(cols.div_ceil(T::LANES)).div_ceil(line) | 1).saturating_mul(line)
    }

    fn bytes(degree: usize, shape: (usize, usize)) -> usize {
        Buffer::<T>::bytes(Self::step(shape).saturating_mul(degree + 1))
    }

    fn new(degree: usize, shape: (usize, usize)) -> Result<Self> {
        let (width, step) = (shape.1.div_ceil(T::LANES), Self::step(shape));
        Ok(Self {
            cells: Buffer::zeros(step.saturating_mul(degree + 1))?,
            shape,
            width,
            step,
            degree,
        })
    }

    fn of<D: Base<Cell = T>, W: Word>(
        ctx: &Context,
        field: &Quotient,
        src: MatRef<'_, W>,
    ) -> Result<Self> {
        let mut planes = Self::new(field.degree(), src.shape())?;
        for i in 0..src.rows() {
            if i % CHECKED_ROWS == 0 {
                ctx.check()?;
            }
            D::split(
                ctx.cpu(),
                field,
                &mut planes.cells[i * planes.width..],
                planes.step,
                src.row(i),
            );
        }
        Ok(planes)
    }

    fn plane(&self, j: usize) -> MatRef<'_, T> {
        MatRef::from_slice(&self.cells[j * self.step..], self.shape.0, self.shape.1, self.width)
    }

    fn spare(&mut self) -> MatMut<'_, T> {
        let cells = &mut self.cells[self.degree * self.step..];
        MatMut::from_slice(cells, self.shape.0, self.shape.1, self.width)
    }

    /// `Σ form[j] · plane j`.
    fn combine<D: Base<Cell = T>>(
        &mut self,
        ctx: &Context,
        base: &D,
        form: &[u64],
    ) -> Result<MatRef<'_, T>> {
        let terms = || form.iter().copied().enumerate().filter(|&(_, c)| c != 0);
        if let (Some((j, 1)), 1) = (terms().next(), terms().count()) {
            return Ok(self.plane(j));
        }
        let (planes, spare) = self.cells.split_at_mut(self.degree * self.step);
        for band in spans(self.step, BAND_BYTES / size_of::<T>()) {
            ctx.check()?;
            let mut sum = MatMut::from_row(&mut spare[band.clone()]);
            let term = |j: usize| MatRef::from_row(&planes[j * self.step..][band.clone()]);
            let mut rest = terms();
            if let (Some((i, 1)), Some((j, 1))) = (rest.next(), rest.next()) {
                base.sum(ctx.cpu(), sum.view_mut(), Sum::Of(term(i), Sign::Plus, term(j)));
            } else {
                base.clear(sum.view_mut());
                rest = terms();
            }
            rest.for_each(|(j, c)| add_multiple(ctx.cpu(), base, sum.view_mut(), c, term(j)));
        }
        Ok(self.plane(self.degree))
    }

    /// Adds `weight[j]` times the spare plane to each plane `j`.
    fn distribute<D: Base<Cell = T>>(
        &mut self,
        ctx: &Context,
        base: &D,
        weight: &[u64],
    ) -> Result<()> {
        let (planes, spare) = self.cells.split_at_mut(self.degree * self.step);
        for band in spans(self.step, BAND_BYTES / size_of::<T>()) {
            ctx.check()?;
            for (plane, &c) in planes.chunks_mut(self.step).zip(weight).filter(|(_, c)| **c != 0) {
                let (sum, term) = (&mut plane[band.clone()], &spare[band.clone()]);
                add_multiple(ctx.cpu(), base, MatMut::from_row(sum), c, MatRef::from_row(term));
            }
        }
        Ok(())
    }
}

fn add_multiple<D: Base>(
    cpu: Cpu,
    base: &D,
    dst: MatMut<'_, D::Cell>,
    c: u64,
    src: MatRef<'_, D::Cell>,
) {
    match c {
        1 => base.sum(cpu, dst, Sum::Onto(Sign::Plus, src)),
        _ if c == base.largest() => base.sum(cpu, dst, Sum::Onto(Sign::Minus, src)),
        _ => base.axpy(cpu, dst, &base.decode(c), src),
    }
}

/// The planes of the product.
fn apply<D: Base>(
    ctx: &Context,
    base: &D,
    (terms, options): (&[Term], &Options),
    [mut a, mut b]: [Planes<D::Cell>; 2],
) -> Result<Planes<D::Cell>> {
    let mut c = Planes::new(a.degree, (a.shape.0, b.shape.1))?;
    for term in terms {
        let factors = [a.combine(ctx, base, &term.form)?, b.combine(ctx, base, &term.form)?];
        base.multiply(ctx, c.spare(), factors.map(Into::into), Update::Set, options)?;
        c.distribute(ctx, base, &term.weight)?;
    }
    Ok(c)
}

fn multiply_over<D: Base, W: Word>(
    ctx: &Context,
    (ring, base): (&Gf<W>, &D),
    formula: (&[Term], &Options),
    mut c: MatMut<'_, W>,
    [a, b]: [MatRef<'_, W>; 2],
    update: Update,
) -> Result<()> {
    let (cpu, field) = (ctx.cpu(), ring.field().quotient());
    let factors = [Planes::of::<D, W>(ctx, field, a)?, Planes::of::<D, W>(ctx, field, b)?];
    let product = apply(ctx, base, formula, factors)?;
    let mut row = Mat::zeros(1, c.cols())?;
    for i in 0..c.rows() {
        if i % CHECKED_ROWS == 0 {
            ctx.check()?;
        }
        let dst = if update == Update::Set { c.row_mut(i) } else { row.row_mut(0) };
        D::join(cpu, field, dst, &product.cells[i * product.width..], product.step);
        if update != Update::Set {
            ring.update(cpu, c.block_mut(i..=i, ..), update, row.view());
        }
    }
    Ok(())
}

/// A formula, and the options of its products over the prime field.
pub(super) struct Formula<'a, W> {
    pub ring: &'a Gf<W>,
    pub terms: &'a [Term],
    pub name: &'static str,
    pub options: Options,
}

impl<W: Word> Formula<'_, W> {
    /// About how many cycles a formula of this rank takes beside its products: the cutting into
    /// planes, and the sums of planes (`benches/run.py planner`).
    pub(super) fn overhead(ring: &Gf<W>, rank: usize, shape: Shape) -> f64 {
        let (field, entries) = (ring.field().quotient(), shape.areas().iter().sum::<f64>());
        let (degree, rows, wide) =
            (field.degree() as f64, (2 * shape.m + shape.k) as f64, W::BITS > 16);
        let (slicing, pass) = match field.p() {
            2 => {
                let bytes = if wide { 0.9 } else { 0.4 } * entries + 120.0 * rows;
                ((degree / 8.0).ceil() * bytes, (entries + 32.0 * rows) / 160.0)
            }
            p => {
                let digit = if wide { 2.5 } else { 0.25 } * entries + 20.0 * rows;
                (
                    degree * digit,
                    entries
                        * if p <= 256 {
                            0.1
                        } else if p >> 16 == 0 {
                            0.3
                        } else {
                            1.0
                        },
                )
            }
        };
        1.6 * (slicing + rank as f64 * (1500.0 + 0.6 * degree * (pass + 60.0)))
    }
}

impl<W: Word> Method<W> for Formula<'_, W> {
    fn cycles(&self, ctx: &Context, shape: Shape) -> f64 {
        let product =
            with_base!(self.ring, W, base => Plan::estimate(ctx, base, shape, &self.options));
        Self::overhead(self.ring, self.terms.len(), shape) + self.terms.len() as f64 * product
    }

    fn describe(&self, ctx: &Context, shape: Shape, _: Update) -> Result<Report> {
        fn bytes<D: Base>(_: &D, k: usize, shape: Shape) -> usize {
            let planes =
                [shape.a(), shape.b(), shape.c()].map(|size| Planes::<D::Cell>::bytes(k, size));
            planes.into_iter().fold(0, usize::saturating_add)
        }
        let (Self { ring, terms, name, options }, mode) = (self, Mode::plain(Update::Set));
        let (p, k) = (ring.field().quotient().p(), ring.field().quotient().degree());
        let (mut report, bytes) = with_base!(ring, W, base => (base.describe(ctx, shape, mode, options)?, bytes(base, k, shape)));
        let planes = if p == 2 { "bitsliced planes" } else { "planes of digits" };
        report.kernel = format!("{name} on {planes}, by {}", report.kernel);
        let step = format!("{name}: {} products over GF({p}) of {k} {planes}", terms.len());
        Ok(report.under(step, bytes.saturating_add(Mat::<W>::bytes(1, shape.n))))
    }

    fn run(
        &self,
        ctx: &Context,
        c: MatMut<'_, W>,
        factors: [MatRef<'_, W>; 2],
        update: Update,
    ) -> Result<()> {
        let (ring, formula) = (self.ring, (self.terms, &self.options));
        with_base!(ring, W, base => multiply_over(ctx, (ring, base), formula, c, factors, update))
    }
}
