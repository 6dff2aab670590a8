//! Compiles the contract with protox, so that nobody needs protoc.

use std::error::Error;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    let descriptors = protox::compile(["fasopt/v1/service.proto"], ["proto"])?;
    fs::write(PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin"), descriptors.encode_to_vec())?;
    let mut config = tonic_prost_build::Config::new();
    config.enable_type_names().btree_map(["."]);
    // Each module that includes the generated code names its own codec.
    tonic_prost_build::configure().codec_path("super::Codec").compile_fds_with_config(descriptors, config)?;
    println!("cargo::rustc-env=FASOPT_SOURCE={}", commit().unwrap_or("no commit".into()));
    Ok(())
}

/// The commit that is being built, which benchmark results record.
fn commit() -> Option<String> {
    let git = |arguments: &[&str]| {
        let output = Command::new("git").args(arguments).output().ok().filter(|output| output.status.success())?;
        Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
    };
    let history = git(&["rev-parse", "--git-path", "logs/HEAD"]).filter(|path| fs::exists(path).unwrap_or(false));
    history.inspect(|path| println!("cargo::rerun-if-changed={path}"));
    git(&["rev-parse", "--short=12", "HEAD"])
}
