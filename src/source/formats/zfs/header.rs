//! What the inspector shows of a listing.

use std::sync::Arc;

use super::Listing;
use super::values::Property;
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Kind, Section, Value};

impl Headers for Arc<Listing> {
    fn serial(&self, ix: Ix) -> Option<u64> {
        self.extras[ix.get()].txg.map(u64::from)
    }

    fn of_source(&self) -> Result<Header> {
        let mut section = Section::new("Listing");
        section.add(
            "sizes",
            if self.is_rounded {
                "rounded to three digits; -p gives exact ones"
            } else {
                "exact"
            },
        );
        section.add(
            "clones",
            if self.shows_origins {
                "shown, through origin"
            } else {
                "not shown: it has no origin"
            },
        );
        section.add("best command", self.command.as_str());
        Ok(vec![section])
    }

    fn of_object(&self, forest: &Forest, ix: Ix) -> Result<Header> {
        let (object, extra) = (&forest[ix], &self.extras[ix.get()]);
        let volume = self
            .volume(forest, ix)
            .filter(|_| object.kind == Kind::Volume);
        let ties = self.ties.get(&ix.get());
        let value = |property| -> Option<Value> {
            Some(match (property, volume) {
                (Property::Type, Some(volume)) => if volume.is_zvol? {
                    "volume"
                } else {
                    "filesystem"
                }
                .into(),
                (Property::Type, None) => "snapshot".into(),
                (Property::Creation, _) => {
                    object.created.filter(|_| !object.created_inferred)?.into()
                }
                (Property::UserRefs, None) if self.shows_holds => {
                    ties.map_or(0, |ties| ties.holds).into()
                }
                (Property::Clones, None) => ties?.clones.as_deref()?.into(),
                (Property::UserRefs | Property::Clones, _) => return None,
                (Property::Guid, _) => (*self.guids.get(ix.get())?)?.to_string().into(),
                (Property::CreateTxg, _) => extra.txg?.get().into(),
                (Property::Used, _) => volume
                    .map_or(object.exclusive, |volume| volume.figures.used)?
                    .into(),
                (Property::Referenced, _) => object.size?.into(),
                (Property::Written, _) => extra.written?.into(),
                (Property::Origin, _) => volume?.origin.as_deref()?.into(),
                _ => volume?.used_by_snapshots?.into(),
            })
        };
        let mut section = Section::new("Properties, as listed");
        section.add("name", forest.id(ix));
        for property in Property::WANTED {
            section.add(
                property.name(),
                value(property).unwrap_or_else(|| "-".into()),
            );
        }
        Ok(vec![section])
    }

    fn highlights(&self, forest: &Forest, ix: Ix) -> Vec<Field> {
        let Some(volume) = self
            .volume(forest, ix)
            .filter(|_| forest[ix].kind == Kind::Volume)
        else {
            return Vec::new();
        };
        let sizes = [
            ("used", volume.figures.used),
            ("usedsnap", volume.used_by_snapshots),
        ];
        let origin = volume
            .origin
            .as_deref()
            .map(|origin| Field::new("origin", origin));
        sizes
            .into_iter()
            .filter_map(|(name, bytes)| Some(Field::new(name, bytes?)))
            .chain(origin)
            .collect()
    }
}
