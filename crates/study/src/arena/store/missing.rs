//! The runs that a folder still lacks.

use std::path::PathBuf;

use super::{Folder, RunKey};

/// One of several parts of a benchmark, which together have each run once.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    part: usize,
    parts: usize,
}

impl Shard {
    /// All of a benchmark.
    pub const WHOLE: Self = Self { part: 1, parts: 1 };

    /// `part` counts from 1 to `parts`.
    pub fn new(part: usize, parts: usize) -> Option<Self> {
        (1..=parts).contains(&part).then_some(Self { part, parts })
    }
}

/// A run that is still to be made.
#[derive(Clone, Debug)]
pub struct MissingRun {
    /// Which it is.
    pub key: RunKey,
    /// Its contender's place among those that were asked about.
    pub contender: usize,
    /// Where it will be stored. Another command on the same folder may get there first.
    pub file: PathBuf,
}

impl Folder {
    /// The runs of a shard that some contenders have not made.
    ///
    /// A shard has every contender on its problems and seeds, so each pair is compared on one machine.
    pub fn missing(&self, contenders: &[String], shard: Shard) -> Vec<MissingRun> {
        let problems = 0..self.settings.problems.len();
        let pairs = problems.flat_map(|problem| self.settings.seeds.iter().map(move |&seed| (problem, seed)));
        let mut missing = Vec::new();
        for (problem, seed) in pairs.skip(shard.part - 1).step_by(shard.parts) {
            for (contender, name) in contenders.iter().enumerate() {
                let key = RunKey { problem, contender: name.clone(), seed };
                if !self.records.contains_key(&key) {
                    missing.push(MissingRun { file: self.file(&key), key, contender });
                }
            }
        }
        missing
    }
}
