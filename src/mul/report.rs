//! A plan as people read it.

use std::fmt::{self, Display};

use crate::cascade::{self, Level, Mode};
use crate::gemm::Shape;
use crate::matrix::Cell;

/// What a product would do. It displays as a tree.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Report {
    /// One line for each node of the tree, from the root to the leaf.
    pub steps: Vec<String>,
    /// The names of the levels of recursion, from the top.
    pub cascade: Vec<String>,
    /// What multiplies the leaves.
    pub kernel: String,
    /// When sums are reduced.
    pub reductions: String,
    /// The most bytes that are allocated at once.
    pub bytes: usize,
    /// How many of those are the cascade's temporaries.
    pub temporary_bytes: usize,
}

impl Report {
    /// A product by one kernel.
    pub fn leaf(shape: Shape, kernel: String, reductions: String, bytes: usize) -> Self {
        let steps = vec![format!("{shape} by {kernel}; {reductions}")];
        Self { steps, kernel, reductions, bytes, ..Self::default() }
    }

    /// This report below a step that allocates `bytes` more.
    pub fn under(mut self, step: String, bytes: usize) -> Self {
        self.steps.insert(0, step);
        self.bytes = self.bytes.saturating_add(bytes);
        self
    }

    /// This report as the leaf of a cascade on cells of type `T`.
    pub fn under_levels<T: Cell>(mut self, levels: &[Level], shape: Shape, mode: Mode) -> Self {
        let (mut steps, core) = (Vec::new(), cascade::core_shape::<T>(levels, shape));
        if core != shape {
            steps.push(format!("peel {shape} to {core}; the edges are classical"));
        }
        let mut block = core;
        for level in levels {
            let top = level.schedule(block, mode).filter(|_| block == core);
            let table = top.map_or(String::new(), |table| {
                format!(", {} additions, {} temporaries", table.additions(), table.temporaries())
            });
            block = block.over(level.format());
            if let Level::Scheme(scheme) = level {
                self.bytes = self.bytes.saturating_add(scheme.bytes());
            }
            steps.push(format!("{}: {} products of {block}{table}", level.name(), level.rank()));
        }
        let scratch = cascade::scratch_bytes::<T>(levels, shape, mode);
        self.steps.splice(..0, steps);
        self.cascade.splice(..0, levels.iter().map(|level| level.name().to_owned()));
        self.bytes = self.bytes.saturating_add(scratch);
        self.temporary_bytes = self.temporary_bytes.saturating_add(scratch);
        self
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, step) in self.steps.iter().enumerate() {
            match depth.checked_sub(1) {
                None => write!(f, "{step}")?,
                Some(indent) => write!(f, "\n{}└─ {step}", "   ".repeat(indent))?,
            }
        }
        Ok(())
    }
}
