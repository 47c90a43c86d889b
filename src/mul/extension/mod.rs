//! The plan of a product over GF(p^k): any forced levels of recursion, then the leaf with the
//! fewest estimated cycles. The levels that pay by themselves go below a formula, where a sum is
//! cheap, or else directly above the tables.

mod bytes;
mod digits;
mod direct;
mod kronecker;
mod masks;
mod planes;
mod rows;
mod slices;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use direct::Order;
use kronecker::Packing;

use super::numeric::LEAST_LEAF;
use super::{Domain, Method, Options, Report};
use crate::cascade::{self, Level, Mode, Operand};
use crate::context::{Context, Cutoff};
use crate::error::Result;
use crate::field::Word;
use crate::field::extension::{Gf, Term};
use crate::gemm::{self, Shape};
use crate::kernel::{Blocks, Update};
use crate::matrix::{MatMut, MatRef};

/// The least dimension of a leaf of tables for which a level above it pays.
const LEAST: Cutoff = Cutoff { value: 256, ..LEAST_LEAF };
/// The estimate for a formula is scaled by this, in percent.
const FORMULA: Cutoff = Cutoff::new("cost_formula", 100);

enum Leaf<'a> {
    Direct(Order),
    /// A formula, its name, and the options of its products over the prime field.
    Planes(&'a [Term], &'static str, Options),
    Kronecker(Packing),
}

impl<'a> Leaf<'a> {
    /// The leaf for `shape`, and about how many cycles it takes.
    fn choose<W: Word>(
        ctx: &Context,
        ring: &'a Gf<W>,
        shape: Shape,
        options: &Options,
    ) -> Result<(Self, f64)> {
        let (cpu, field, quotient) = (ctx.cpu(), ring.field(), ring.field().quotient());
        let (order, direct) = Order::choose(cpu, ring, shape);
        let cycles = |rank| planes::cycles(cpu, quotient, rank, shape);
        let loses = |rank| direct * 100.0 <= cycles(rank) * ctx.cutoff(FORMULA) as f64;
        let planes = |terms: &'a [Term], name, method| {
            let below = Options { forced: Vec::new(), further: options.further.clone(), method };
            (Self::Planes(terms, name, below), cycles(terms.len()))
        };
        Ok(match options.method {
            // No formula has fewer than 2k − 1 terms, so a small product need not wait for one.
            None if loses(2 * quotient.degree() - 1) || loses(field.interpolation().len()) => {
                (Self::Direct(order), direct)
            }
            Some(Method::Tables) => (Self::Direct(order), direct),
            Some(Method::Kronecker) => (Self::Kronecker(Packing::new(quotient)?), shape.volume()),
            Some(Method::Karatsuba) => planes(field.karatsuba(), "karatsuba", None),
            Some(Method::Interpolation) => planes(field.interpolation(), "interpolation", None),
            method => planes(field.interpolation(), "interpolation", method),
        })
    }

    fn run<W: Word>(
        &self,
        ctx: &Context,
        ring: &Gf<W>,
        mut c: MatMut<'_, W>,
        factors: [MatRef<'_, W>; 2],
        update: Update,
    ) -> Result<()> {
        let empty = Shape::of(factors[0], factors[1]).is_empty();
        if update == Update::Set && (empty || matches!(self, Self::Kronecker(_))) {
            ring.clear(c.view_mut());
        }
        match self {
            _ if empty => Ok(()),
            Self::Direct(order) => order.multiply(ctx, ring, c, factors, update),
            Self::Planes(terms, _, below) => {
                planes::multiply(ctx, ring, (terms, below), c, factors, update)
            }
            Self::Kronecker(packing) => packing.multiply(ctx, ring, c, factors, update.sign()),
        }
    }

    fn report<W: Word>(&self, ctx: &Context, ring: &Gf<W>, shape: Shape) -> Result<Report> {
        Ok(match self {
            Self::Direct(order) => order.report(ctx.cpu(), ring, shape),
            Self::Planes(terms, name, below) => {
                planes::report(ctx, ring, (terms, below), name, shape)?
            }
            Self::Kronecker(packing) => packing.report::<W>(shape),
        })
    }
}

/// The levels above the leaves.
fn levels<W: Word>(
    ctx: &Context,
    ring: &Gf<W>,
    shape: Shape,
    options: &Options,
) -> Result<Vec<Level>> {
    let mut levels = options.levels::<W>(ring, shape, usize::MAX)?;
    let (leaf, least) =
        (cascade::leaf_shape::<W>(&levels, shape), ctx.cutoff(LEAST).saturating_mul(ctx.threads()));
    if leaf.least() / 2 >= least
        && matches!(Leaf::choose(ctx, ring, leaf, options)?.0, Leaf::Direct(_))
    {
        options.deepen::<W>(&mut levels, shape, least);
    }
    Ok(levels)
}

impl<W: Word> Domain for Gf<W> {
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
        let leaf: &cascade::Leaf<'_, W> = &|ctx, c, a, b, update| {
            let (leaf, cycles) = Leaf::choose(ctx, self, Shape::of(a, b), options)?;
            match ctx.threads_for(cycles) {
                1 if ctx.threads() == 1 => leaf.run(ctx, self, c, [a, b], update),
                threads => gemm::split(&ctx.share(threads), c, a, b, &|ctx, c, a, b| {
                    leaf.run(ctx, self, c, [a, b], update)
                }),
            }
        };
        cascade::run(ctx, self, &levels(ctx, self, shape, options)?, leaf, c, [a, b], update)
    }

    fn describe(
        &self,
        ctx: &Context,
        shape: Shape,
        mode: Mode,
        options: &Options,
    ) -> Result<Report> {
        let describe_leaf = |shape: Shape| -> Result<Report> {
            let (leaf, cycles) = Leaf::choose(ctx, self, shape, options)?;
            let (parts, serial) =
                (gemm::part_shapes(shape, ctx.threads_for(cycles)), &ctx.serial());
            let mut report = leaf.report(serial, self, parts[0])?;
            for &part in &parts[1..] {
                let other = leaf.report(serial, self, part)?;
                report.bytes = report.bytes.saturating_add(other.bytes);
                report.temporary_bytes =
                    report.temporary_bytes.saturating_add(other.temporary_bytes);
            }
            Ok(match parts.len() {
                1 => report,
                count => {
                    report.under(format!("split C into {count} parts, one for each thread"), 0)
                }
            })
        };
        let levels = levels(ctx, self, shape, options)?;
        let leaf = describe_leaf(cascade::leaf_shape::<W>(&levels, shape))?;
        let mut report = leaf.under_levels::<W>(&levels, shape, mode);
        // The edges run before the temporaries are allocated, or after they are freed.
        for edge in
            cascade::edge_shapes::<W>(&levels, shape).into_iter().filter(|edge| !edge.is_empty())
        {
            report.bytes = report.bytes.max(describe_leaf(edge)?.bytes);
        }
        Ok(report)
    }
}
