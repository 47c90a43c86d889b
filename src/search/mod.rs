//! The flip-graph search for schemes: a random [`Walk`] over GF(2), and Hensel's [`lift`] from
//! there (Kauers and Moosbauer, *Flip Graphs for Matrix Multiplication*, 2023).
//!
//! ```
//! use fastmm::Context;
//! use fastmm::search::{Tensor, Walk, lift};
//!
//! let (ctx, tensor) = (Context::new()?, Tensor::matrix_product(2, 2, 2)?);
//! let mut walk = Walk::new(&tensor.decomposition(), 0, 1000)?;
//! walk.run(&ctx, 1_000_000, 7)?;
//! assert_eq!(walk.best().len(), 7);
//! assert!(lift(&ctx, &tensor, walk.best(), 32)?.is_some());
//! # Ok::<(), fastmm::Error>(())
//! ```

mod hensel;
mod tensor;
mod walk;

pub use hensel::{Lifted, lift};
pub use tensor::{Product, Tensor};
pub use walk::Walk;
