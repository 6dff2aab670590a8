//! Decides which file gets which name.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::PluginFile;
use super::scan::Place;
use crate::Optimizer;

/// The optimizers at one moment, and the files that provide none.
#[derive(Default)]
pub struct Catalog {
    entries: BTreeMap<String, (Option<Place>, Arc<Optimizer>)>,
    rejections: Vec<Rejection>,
}

/// A file in a plugin folder that is not in use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    /// Its name, without its folder.
    pub file: String,
    /// Why not.
    pub reason: String,
}

impl Catalog {
    /// The optimizer of that name.
    pub fn get(&self, name: &str) -> Option<&Arc<Optimizer>> {
        self.entries.get(name).map(|(_, optimizer)| optimizer)
    }

    /// Every optimizer in order of name, with its file's name unless it is linked.
    pub fn optimizers(&self) -> impl Iterator<Item = (&Arc<Optimizer>, Option<String>)> {
        self.entries.values().map(|(place, optimizer)| (optimizer, place.as_ref().map(Place::file_name)))
    }

    /// The files that are not in use.
    pub fn rejections(&self) -> &[Rejection] {
        &self.rejections
    }

    /// The catalog after a change. A file keeps the name that it holds, so a newcomer can
    /// never take over another's calls. Only bundled files give up `yielding_names`.
    pub(super) fn successor(
        &self,
        files: &BTreeMap<Place, PluginFile>,
        linked: &[Arc<Optimizer>],
        yielding_names: &[&str],
    ) -> Self {
        let yields = |place: &Place, optimizer: &Optimizer| {
            place.is_bundled() && yielding_names.contains(&optimizer.description().name.as_str())
        };
        let mut claims: Vec<_> =
            files.iter().filter_map(|(place, file)| Some((place, file.optimizer.as_ref()?))).collect();
        claims.sort_by_key(|(place, optimizer)| (yields(place, optimizer), self.holder(optimizer) != Some(place)));
        let claims = claims.into_iter().map(|(place, optimizer)| (Some(place.clone()), optimizer));
        let mut next = Self::default();
        for (place, optimizer) in claims.chain(linked.iter().map(|optimizer| (None, optimizer))) {
            next.entries.entry(optimizer.description().name.clone()).or_insert((place, optimizer.clone()));
        }
        let rejection =
            |(place, file)| next.reason(place, file).map(|reason| Rejection { file: Place::file_name(place), reason });
        let may_clash = |(place, file): &(&Place, &PluginFile)| {
            !file.optimizer.as_ref().is_some_and(|optimizer| yields(place, optimizer))
        };
        next.rejections = files.iter().filter(may_clash).filter_map(rejection).collect();
        next
    }

    fn holder(&self, optimizer: &Optimizer) -> Option<&Place> {
        self.entries.get(&optimizer.description().name)?.0.as_ref()
    }

    fn reason(&self, place: &Place, file: &PluginFile) -> Option<String> {
        let Some(optimizer) = &file.optimizer else { return file.fault.clone() };
        let (name, holder) = (&optimizer.description().name, self.holder(optimizer)?);
        match &file.fault {
            Some(fault) if holder == place => {
                Some(format!("{fault} (its last good version still serves as \"{name}\")"))
            }
            Some(fault) => Some(fault.clone()),
            // The same library found twice, as when a folder holds the bundled ones, is no clash.
            None if holder.file_name() == place.file_name() && self.get(name)?.sha256() == optimizer.sha256() => None,
            None => Some(format!("the name \"{name}\" is already taken by {}", holder.file_name())),
        }
    }
}
