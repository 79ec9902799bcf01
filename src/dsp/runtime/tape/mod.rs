//! Plays one head's path as a tape would, in spans from one knot of the path to the next.
//!
//! With latency the spans lie on a fixed grid and go into a buffer, where they are played again if their knots are
//! back-dated. With none, a span begins when the path changes, and each sample is made as its input arrives.

mod buffered;
mod direct;
mod span;

pub(super) use buffered::BufferedTape;
pub(super) use direct::DirectTape;
