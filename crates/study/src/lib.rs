//! What experiments need besides the service: random drops, sweeps, the benchmark store, statistics and reports.
//!
//! This crate is internal to fasopt and may change in any release.
#![forbid(unsafe_code)]

pub mod arena;
pub mod chart;
pub mod drops;
pub mod page;
pub mod statistics;
pub mod storage;
pub mod sweep;
pub mod table;
pub mod totals;
pub mod variant;
