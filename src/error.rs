//! The one error type. Each variant becomes one Python exception, and its text names the cause.

/// Why an operation gave no result.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A bad argument (`ValueError`).
    #[error("{0}")]
    Value(String),
    /// Something cannot be allocated (`MemoryError`).
    #[error("{0}")]
    Memory(String),
    /// A matrix has no inverse (`SingularMatrixError`).
    #[error("{0}")]
    Singular(String),
    /// A system has no solution (`InconsistentSystemError`).
    #[error("{0}")]
    Inconsistent(String),
    /// The operation is defined over fields only (`NotAFieldError`).
    #[error("{0}")]
    NotAField(String),
    /// The context's watcher asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// The error for an allocation of `bytes` that failed.
    pub fn allocation(bytes: u128) -> Self {
        Self::Memory(format!("cannot allocate {bytes} bytes"))
    }
}

/// `Result` with [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
