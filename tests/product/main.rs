//! Drives the real binary, and real servers over loopback.

mod abi;
mod angle_errors;
mod bad_input;
mod baselines;
mod benchmarks;
mod command_line;
mod compatibility;
mod competing;
mod features;
mod harness;
mod hot_loading;
mod isolation;
mod objectives;
mod optimizers;
mod overload;
mod paths;
mod plugin_authoring;
mod ports;
mod rates;
mod replanning;
mod service;
mod simulation;
mod slips;
mod sweeps;
mod tables;
