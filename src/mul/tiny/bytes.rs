//! The plan of a product of residues in bytes by a method for tiny moduli: levels of recursion on
//! the bytes, then a leaf that slices or packs them as it reads them.

use super::binary::{CONVERSION_CYCLES, pack, unpack};
use crate::cascade::{self, Level, Mode};
use crate::context::{Context, Cutoff};
use crate::error::{Error, Result};
use crate::field::{Modulus, Word, Zp};
use crate::gemm::{self, Shape};
use crate::kernel::Update;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::mul::numeric::LEAST_LEAF;
use crate::mul::rung::Rung;
use crate::mul::{Domain, Method, Options, Report};
use crate::tiny::packing::Packing;
use crate::tiny::{Bits, Gf2, russians, sliced};

/// Below this in any dimension no method here pays, and none is weighed.
const LEAST_SIDE: usize = 32;
/// The estimate is scaled by this, in percent.
const SLICED: Cutoff = Cutoff::new("cost_sliced", 100);

#[derive(Debug, Clone, Copy)]
enum Leaf {
    /// The product on packed bits, with any further levels inside it.
    Binary,
    Sliced(sliced::Field),
    Packed(Packing),
}

/// A product of unpacked residues by a method for tiny moduli.
pub(in crate::mul) struct Plan {
    modulus: Modulus,
    shape: Shape,
    /// The options less the forced levels.
    below: Options,
    levels: Vec<Level>,
    leaf: Leaf,
}

impl Leaf {
    fn sliced(modulus: &Modulus) -> Option<Self> {
        match modulus.get() {
            2 => Some(Self::Binary),
            p => sliced::Field::new(p).map(Self::Sliced),
        }
    }

    /// The leaf for `method`, or why there is none.
    fn forced(modulus: &Modulus, shape: Shape, method: Method) -> Result<Self> {
        let p = modulus.get();
        let refuse = |name, why| Error::Value(format!("{name} cannot apply modulo {p}: {why}"));
        let planes = "its tables are built on bit planes, modulo 2, 3, 5 and 7 only";
        match method {
            Method::FourRussians => {
                Self::sliced(modulus).ok_or_else(|| refuse("four_russians", planes))
            }
            Method::Bitsliced => Self::sliced(modulus).ok_or_else(|| refuse("bitsliced", planes)),
            Method::Packed => Packing::best(modulus, shape).map(Self::Packed).ok_or_else(|| {
                refuse("packed", "it puts several residues in a word, for a modulus up to 256")
            }),
            _ => Err(super::needs_extension(method, p)),
        }
    }

    /// The leaf that is estimated to beat the kernels for any word-size modulus, if one is.
    fn fastest(ctx: &Context, modulus: &Modulus, shape: Shape) -> Option<Self> {
        // Packed doubles are not weighed: the other kernels match them or beat them.
        let leaf = Self::sliced(modulus)?;
        let cycles = leaf.cycles(ctx, shape) * ctx.cutoff(SLICED) as f64 / 100.0;
        (cycles < Rung::native(ctx, modulus, shape).1).then_some(leaf)
    }

    fn cycles(self, ctx: &Context, shape: Shape) -> f64 {
        match self {
            Self::Binary => {
                let rows = (2 * shape.m + shape.k) as f64;
                let converting = CONVERSION_CYCLES * shape.areas().iter().sum::<f64>();
                russians::cycles(shape) + converting + 40.0 * rows
            }
            Self::Sliced(field) => field.cycles(ctx.cpu(), shape),
            Self::Packed(packing) => packing.cycles(shape),
        }
    }

    /// The least dimension of a leaf for which a level above it pays.
    fn least(self) -> Option<usize> {
        match self {
            Self::Binary => None,
            Self::Sliced(sliced::Field::Three) => Some(8192),
            Self::Sliced(sliced::Field::Five) => Some(3072),
            Self::Sliced(sliced::Field::Seven) => Some(2048),
            Self::Packed(_) => Some(1024),
        }
    }
}

/// The plan, where such a method is asked for or is the fastest.
#[inline]
pub(in crate::mul) fn choose(
    ctx: &Context,
    modulus: &Modulus,
    shape: Shape,
    options: &Options,
) -> Result<Option<Plan>> {
    if options.method.is_none() && (modulus.largest() >= 7 || shape.least() < LEAST_SIDE) {
        return Ok(None);
    }
    Plan::new(ctx, modulus, shape, options)
}

impl Plan {
    fn new(
        ctx: &Context,
        modulus: &Modulus,
        shape: Shape,
        options: &Options,
    ) -> Result<Option<Self>> {
        if super::has_bini(options) {
            let why = "the products below a level of bini are modulo p², so that level can be \
                       followed by auto or classical, but not by a method for tiny fields";
            return options.method.map_or(Ok(None), |_| Err(Error::Value(why.into())));
        }
        let mut levels = options.forced_levels::<u8>(shape)?.0;
        let below = cascade::leaf_shape::<u8>(&levels, shape);
        let leaf = match options.method {
            Some(method) => Leaf::forced(modulus, below, method)?,
            None => match Leaf::fastest(ctx, modulus, below) {
                Some(leaf) => leaf,
                None => return Ok(None),
            },
        };
        if let Some(value) = leaf.least() {
            let least = ctx.cutoff(Cutoff { value, ..LEAST_LEAF }) * ctx.threads().isqrt();
            options.deepen::<u8>(&mut levels, shape, least);
        }
        let below = Options { forced: Vec::new(), ..options.clone() };
        Ok(Some(Self { modulus: *modulus, shape, below, levels, leaf }))
    }

    pub(in crate::mul) fn run<W: Word>(
        &self,
        ctx: &Context,
        ring: &Zp<W>,
        mut c: MatMut<'_, W>,
        a: MatRef<'_, W>,
        b: MatRef<'_, W>,
        update: Update,
    ) -> Result<()> {
        let bytes = &Zp::<u8>::new(*ring.modulus());
        if let (Ok(c), Some(a), Some(b)) = (c.view_mut().cast(), a.cast(), b.cast()) {
            return self.run_bytes(ctx, bytes, c, [a, b], update);
        }
        // The residues are held in wider words than they need.
        let narrow = |src: MatRef<'_, W>| {
            Mat::from_fn(src.rows(), src.cols(), |i, j| src.row(i)[j].bits() as u8)
        };
        let (a, b, mut sum) = (narrow(a)?, narrow(b)?, narrow(c.view())?);
        self.run_bytes(ctx, bytes, sum.view_mut(), [a.view(), b.view()], update)?;
        for i in 0..c.rows() {
            c.row_mut(i).iter_mut().zip(sum.row(i)).for_each(|(x, &y)| *x = W::truncate(y.into()));
        }
        Ok(())
    }

    fn run_bytes(
        &self,
        ctx: &Context,
        ring: &Zp<u8>,
        c: MatMut<'_, u8>,
        factors: [MatRef<'_, u8>; 2],
        update: Update,
    ) -> Result<()> {
        let planned = cascade::leaf_shape::<u8>(&self.levels, self.shape);
        let leaf: &cascade::Leaf<'_, u8> = &|ctx, c, a, b, update| match Shape::of(a, b) {
            shape if shape == planned => self.run_leaf(ctx, c, a, b, update),
            _ => ring.multiply(ctx, c, [a.into(), b.into()], update, &Options::CLASSICAL),
        };
        cascade::run(ctx, ring, &self.levels, leaf, c, factors.map(Into::into), update)
    }

    fn run_leaf(
        &self,
        ctx: &Context,
        c: MatMut<'_, u8>,
        a: MatRef<'_, u8>,
        b: MatRef<'_, u8>,
        update: Update,
    ) -> Result<()> {
        let ctx = &ctx.share(ctx.threads_for(self.leaf.cycles(ctx, Shape::of(a, b))));
        match self.leaf {
            Leaf::Sliced(field) => {
                gemm::split(ctx, c, a, b, &|ctx, c, a, b| field.multiply(ctx, c, a, b, update))
            }
            Leaf::Packed(packing) => {
                gemm::split(ctx, c, a, b, &|ctx, c, a, b| packing.multiply(ctx, c, a, b, update))
            }
            Leaf::Binary => {
                let (a, b, mut sum) = (packed(ctx, a)?, packed(ctx, b)?, packed(ctx, c.view())?);
                let factors = [a.view().into(), b.view().into()];
                Gf2.multiply(ctx, sum.view_mut(), factors, update, &self.below)?;
                unpack(ctx, c, sum.view())
            }
        }
    }

    fn report_leaf(&self, ctx: &Context, shape: Shape, update: Update) -> Result<Report> {
        let threads = ctx.threads_for(self.leaf.cycles(ctx, shape));
        Ok(match self.leaf {
            Leaf::Sliced(field) => super::report_parts(shape, threads, &|part| {
                let sliced::Tables { planes, digits, .. } = field.tables();
                let kernel = format!("bitsliced on {planes} planes, with tables of {digits} rows");
                Report::leaf(part, kernel, "reduced by each sum".into(), field.bytes(ctx, part))
            }),
            Leaf::Packed(packing) => super::report_parts(shape, threads, &|part| {
                let reductions = format!("reduced simultaneously every {} terms", packing.depth());
                Report::leaf(part, packing.to_string(), reductions, packing.bytes(ctx, part))
            }),
            Leaf::Binary => Gf2
                .describe(&ctx.share(threads), shape, Mode::plain(update), &self.below)?
                .under("pack to a bit for each entry".into(), super::copies::<Bits>(shape)),
        })
    }

    pub(in crate::mul) fn report(&self, ctx: &Context, update: Update) -> Result<Report> {
        let (ring, mode) = (Zp::<u8>::new(self.modulus), Mode::plain(update));
        let leaf =
            self.report_leaf(ctx, cascade::leaf_shape::<u8>(&self.levels, self.shape), update)?;
        // An edge's kernel may keep its buffer while the rest runs.
        let mut edges = 0;
        for edge in cascade::edge_shapes::<u8>(&self.levels, self.shape) {
            if !edge.is_empty() {
                edges = edges.max(ring.describe(ctx, edge, mode, &Options::CLASSICAL)?.bytes);
            }
        }
        let report = Report { bytes: leaf.bytes.saturating_add(edges), ..leaf };
        Ok(report.under_levels::<u8>(&self.levels, self.shape, mode))
    }
}

/// A copy of `src` with a bit for each entry.
fn packed(ctx: &Context, src: MatRef<'_, u8>) -> Result<Mat<Bits>> {
    let mut dst = Mat::zeros(src.rows(), src.cols())?;
    pack(ctx, dst.view_mut(), src)?;
    Ok(dst)
}
