//! The plan of a product modulo a word-size `p`: levels of recursion on residues, then a leaf.

use super::delayed::Delayed;
use super::lifted::Lifted;
use super::multimodular::Multimodular;
use super::rung::Rung;
use super::{Options, Report};
use crate::cascade::{self, Level, Mode, Operand};
use crate::context::{Context, Cutoff};
use crate::error::Result;
use crate::field::{Modulus, Word, Zp};
use crate::gemm::{self, Recipe, Shape, direct, fused, packed};
use crate::kernel::Update;
use crate::matrix::{MatMut, MatRef};

/// With leaves of fewer cycles than this for each thread, every thread runs a cascade of its own
/// on a part of C; with larger ones, the threads share each leaf (`benches/tune.py threads`).
const SHARED_LEAF_CYCLES: Cutoff = Cutoff::new("shared_leaf_cycles", 2_000_000);

/// The lowest automatic level is fused into a packed product of at most this many passes; each
/// pass makes the level's sums anew (`benches/tune.py levels`).
const FUSED_PASSES: Cutoff = Cutoff::new("fused_passes", 1);

#[derive(Debug)]
enum Leaf {
    Direct,
    Packed(Recipe),
    /// The packed product with one level of Strassen's scheme inside it.
    Fused(Recipe),
    Delayed(Delayed),
    Multimodular(Multimodular),
    Lifted(Box<Lifted>),
    /// One product for each thread, each planned by itself with these options.
    Parts(Options),
}

#[derive(Debug)]
pub(super) struct Plan {
    modulus: Modulus,
    shape: Shape,
    levels: Vec<Level>,
    leaf: Leaf,
    /// The estimate for one leaf.
    cycles: f64,
}

type Chooser = fn(&Context, &Modulus, Shape) -> (Rung, f64);

impl Plan {
    pub(super) fn new(
        ctx: &Context,
        modulus: &Modulus,
        shape: Shape,
        options: &Options,
    ) -> Result<Self> {
        Self::choosing(ctx, modulus, shape, options, Rung::choose)
    }

    /// A plan that does not go through a residue number system.
    pub(super) fn native(
        ctx: &Context,
        modulus: &Modulus,
        shape: Shape,
        options: &Options,
    ) -> Result<Self> {
        Self::choosing(ctx, modulus, shape, options, Rung::native)
    }

    fn choosing(
        ctx: &Context,
        modulus: &Modulus,
        shape: Shape,
        options: &Options,
        choose: Chooser,
    ) -> Result<Self> {
        let plan = |levels, leaf, cycles| Self { modulus: *modulus, shape, levels, leaf, cycles };
        let leaf_shape = |levels: &[Level]| cascade::leaf_shape::<u8>(levels, shape);
        let (mut levels, below_bini) = options.forced_levels::<u8>(shape)?;
        if let Some(below) = below_bini {
            let lifted = Lifted::new(ctx, modulus, leaf_shape(&levels), &below)?;
            return Ok(plan(levels, Leaf::Lifted(Box::new(lifted)), 0.0));
        }
        let (mut rung, mut cycles) = choose(ctx, modulus, leaf_shape(&levels));
        let (forced, whole) = (levels.len(), cycles);
        if let Some(least) = rung.least_leaf(ctx) {
            options.deepen::<u8>(&mut levels, shape, least);
        }
        if levels.len() > forced {
            (rung, cycles) = choose(ctx, modulus, leaf_shape(&levels));
            let threads = ctx.threads_for(whole);
            let starved = cycles < (threads as f64) * ctx.cutoff(SHARED_LEAF_CYCLES) as f64;
            if forced == 0 && starved && gemm::part_shapes(shape, threads).len() > 1 {
                return Ok(plan(Vec::new(), Leaf::Parts(options.clone()), whole));
            }
        }
        let fusible = options.forced.is_empty() && !levels.is_empty();
        let leaf = match rung {
            Rung::Direct => Leaf::Direct,
            Rung::Packed(recipe) if fusible && ctx.cutoff(FUSED_PASSES) >= recipe.pass_count() => {
                levels.pop();
                cycles *= 7.0;
                Leaf::Fused(recipe)
            }
            Rung::Packed(recipe) => Leaf::Packed(recipe),
            Rung::Float(precision) => {
                Leaf::Delayed(Delayed::new(modulus, precision, &mut levels, shape))
            }
            Rung::Residues(moduli) => {
                let further = Options { further: options.further.clone(), ..Options::CLASSICAL };
                Leaf::Multimodular(Multimodular::new(ctx, moduli, leaf_shape(&levels), &further)?)
            }
        };
        Ok(plan(levels, leaf, cycles))
    }

    fn leaf_shape(&self) -> Shape {
        cascade::leaf_shape::<u8>(&self.levels, self.shape)
    }

    fn edge(&self, ctx: &Context, shape: Shape) -> Result<Self> {
        Self::new(ctx, &self.modulus, shape, &Options::CLASSICAL)
    }

    pub(super) fn run<W: Word>(
        &self,
        ctx: &Context,
        ring: &Zp<W>,
        c: MatMut<'_, W>,
        [a, b]: [Operand<'_, W>; 2],
        update: Update,
    ) -> Result<()> {
        if self.levels.is_empty() {
            return self.run_leaf(ctx, ring, c, a.view(), b.view(), update);
        }
        let planned = self.leaf_shape();
        let leaf: &cascade::Leaf<'_, W> = &|ctx, c, a, b, update| match Shape::of(a, b) {
            shape if shape == planned => self.run_leaf(ctx, ring, c, a, b, update),
            shape => self.edge(ctx, shape)?.run_leaf(ctx, ring, c, a, b, update),
        };
        cascade::run(ctx, ring, &self.levels, leaf, c, [a, b], update)
    }

    fn run_leaf<W: Word>(
        &self,
        ctx: &Context,
        ring: &Zp<W>,
        c: MatMut<'_, W>,
        a: MatRef<'_, W>,
        b: MatRef<'_, W>,
        update: Update,
    ) -> Result<()> {
        let part = |ctx: &Context, c: MatMut<'_, W>, a: MatRef<'_, W>, b: MatRef<'_, W>| match &self
            .leaf
        {
            Leaf::Direct => direct::multiply(ctx, ring, c, a, b, update),
            Leaf::Packed(recipe) => packed::multiply(ctx, recipe, c, a, b, update),
            Leaf::Fused(recipe) => fused::multiply(ctx, recipe, c, a, b, update),
            Leaf::Delayed(delayed) => delayed.run(ctx, ring, c, a, b, update),
            Leaf::Multimodular(system) => system.run(ctx, ring, c, a, b, update),
            Leaf::Lifted(lifted) => lifted.run(ctx, ring, c, a, b, update),
            Leaf::Parts(options) => {
                let plan = Self::native(ctx, &self.modulus, Shape::of(a, b), options)?;
                plan.run(ctx, ring, c, [a.into(), b.into()], update)
            }
        };
        match self.leaf_threads(ctx) {
            1 => part(ctx, c, a, b),
            threads => gemm::split(&ctx.share(threads), c, a, b, &part),
        }
    }

    /// Into how many parts a leaf is cut; the other kinds of leaf use the threads themselves.
    fn leaf_threads(&self, ctx: &Context) -> usize {
        match self.leaf {
            Leaf::Direct | Leaf::Packed(_) | Leaf::Fused(_) | Leaf::Parts(_) => {
                ctx.threads_for(self.cycles)
            }
            Leaf::Delayed(_) | Leaf::Multimodular(_) | Leaf::Lifted(_) => 1,
        }
    }

    fn report_part<W: Word>(&self, ctx: &Context, shape: Shape, update: Update) -> Result<Report> {
        Ok(match &self.leaf {
            Leaf::Direct => {
                let bytes = direct::bytes::<W>(ctx.cpu(), &self.modulus, shape);
                Report::leaf(
                    shape,
                    "direct sums".into(),
                    "reduced at the end of each sum".into(),
                    bytes,
                )
            }
            Leaf::Packed(recipe) => Report::leaf(
                shape,
                recipe.to_string(),
                recipe.reductions(),
                packed::bytes(ctx, recipe, shape),
            ),
            Leaf::Fused(recipe) => {
                let (half, bytes) = (fused::half(shape), fused::bytes(ctx, recipe, shape));
                let leaf = Report::leaf(half, recipe.to_string(), recipe.reductions(), bytes);
                let step =
                    format!("strassen: 7 products of {half}, fused into packing, no temporaries");
                Report { cascade: vec!["strassen".into()], ..leaf.under(step, 0) }
            }
            Leaf::Delayed(delayed) => delayed.report(ctx, shape),
            Leaf::Multimodular(system) => system.report(ctx, shape)?,
            Leaf::Lifted(lifted) => lifted.report(ctx)?,
            Leaf::Parts(options) => {
                let ctx = &ctx.serial();
                Self::native(ctx, &self.modulus, shape, options)?
                    .report::<W>(ctx, Mode::plain(update))?
            }
        })
    }

    pub(super) fn report<W: Word>(&self, ctx: &Context, mode: Mode) -> Result<Report> {
        let parts = gemm::part_shapes(self.leaf_shape(), self.leaf_threads(ctx));
        let mut report = self.report_part::<W>(ctx, parts[0], mode.update)?;
        for &part in &parts[1..] {
            let other = self.report_part::<W>(ctx, part, mode.update)?;
            report.bytes = report.bytes.saturating_add(other.bytes);
            report.temporary_bytes = report.temporary_bytes.saturating_add(other.temporary_bytes);
        }
        if parts.len() > 1 {
            report =
                report.under(format!("split C into {} parts, one for each thread", parts.len()), 0);
        }
        if self.levels.is_empty() {
            return Ok(report);
        }
        // A thread's packing buffer may stay from an edge while the rest runs.
        let mut edges = 0;
        for edge in cascade::edge_shapes::<W>(&self.levels, self.shape) {
            edges =
                edges.max(self.edge(ctx, edge)?.report::<W>(ctx, Mode::plain(mode.update))?.bytes);
        }
        report.bytes = report.bytes.saturating_add(edges);
        Ok(report.under_levels::<W>(&self.levels, self.shape, mode))
    }
}
