//! The Laguerre transforms: exact, and by overlap-add.
//!
//! A parameter `b` between -1 and 1 moves the frequency `w`, in radians per sample, to
//! `w + 2 atan(b sin w / (1 - b cos w))`. Low frequencies are multiplied by `(1 + b) / (1 - b)`,
//! and last that much shorter.
//!
//! In the exact transforms every output sample depends on every input sample, so the cost is the
//! product of the two lengths. That of [`short_time`] grows only with the signal's length.
//!
//! ```
//! use heddle::laguerre;
//!
//! let signal = [1.0, 0.5, -0.25];
//! let warped = laguerre::warp(&signal, 0.2, 64);
//! let restored = laguerre::unwarp(&warped, 0.2, 3);
//! assert!((restored[1] - 0.5).abs() < 1e-9);
//! ```

mod exact;
mod short_time;

pub use exact::{unwarp, unwarp_varying, warp, warp_varying};
pub use short_time::{Parameter, short_time};
