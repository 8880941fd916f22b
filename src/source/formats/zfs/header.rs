//! What the inspector shows of a listing.

use std::sync::Arc;

use super::dataset::Volume;
use super::listing::Listing;
use super::values::Property;
use crate::error::Result;
use crate::forest::{Field, Forest, Header, Headers, Ix, Section, Value};

impl Headers for Arc<Listing> {
    fn serial(&self, ix: Ix) -> Option<u64> {
        self.extras[ix.get()].txg.map(u64::from)
    }

    fn of_source(&self) -> Result<Header> {
        let sizes = if self.is_rounded {
            "rounded to three digits; -p gives exact ones"
        } else {
            "exact"
        };
        let clones = if self.shows.origins {
            "shown, through origin"
        } else {
            "not shown: it has no origin"
        };
        let mut section = Section::new("Listing");
        section.add("sizes", sizes);
        section.add("clones", clones);
        section.add("best command", self.command.as_str());
        Ok(vec![section])
    }

    fn of_object(&self, forest: &Forest, ix: Ix) -> Result<Header> {
        let mut section = Section::new("Properties, as listed");
        section.add("name", forest.id(ix));
        for property in Property::WANTED {
            let value = self.value(forest, ix, property);
            section.add(property.name(), value.unwrap_or_else(|| "-".into()));
        }
        Ok(vec![section])
    }

    fn highlights(&self, forest: &Forest, ix: Ix) -> Vec<Field> {
        let mut fields = Vec::new();
        let Some(volume) = self.volume(forest, ix) else {
            return fields;
        };
        if let Some(bytes) = volume.figures.used {
            fields.push(Field::new("used", bytes));
        }
        if let Some(bytes) = volume.used_by_snapshots {
            fields.push(Field::new("usedsnap", bytes));
        }
        if let Some(origin) = volume.origin.as_deref() {
            fields.push(Field::new("origin", origin));
        }
        fields
    }
}

impl Listing {
    /// The value that the listing gives for one property of an object.
    fn value(&self, forest: &Forest, ix: Ix, property: Property) -> Option<Value> {
        let object = &forest[ix];
        let extra = &self.extras[ix.get()];
        match property {
            Property::Creation if object.created_inferred => None,
            Property::Creation => Some(object.created?.into()),
            Property::CreateTxg => Some(extra.txg?.get().into()),
            Property::Referenced => Some(object.size?.into()),
            Property::Written => Some(extra.written?.into()),
            Property::Guid => {
                let guid = self.guids.get(ix.get()).copied().flatten()?;
                Some(guid.to_string().into())
            }
            _ => match self.volume(forest, ix) {
                Some(volume) => value_of_volume(volume, property),
                None => self.value_of_snapshot(forest, ix, property),
            },
        }
    }

    fn value_of_snapshot(&self, forest: &Forest, ix: Ix, property: Property) -> Option<Value> {
        let ties = self.ties.get(&ix.get());
        match property {
            Property::Type => Some("snapshot".into()),
            Property::Used => Some(forest[ix].exclusive?.into()),
            Property::UserRefs if self.shows.user_holds => {
                Some(ties.map_or(0, |ties| ties.user_holds).into())
            }
            Property::Clones => Some(ties?.clones.as_deref()?.into()),
            _ => None,
        }
    }
}

fn value_of_volume(volume: &Volume, property: Property) -> Option<Value> {
    match property {
        Property::Type => {
            let word = if volume.is_zvol? {
                "volume"
            } else {
                "filesystem"
            };
            Some(word.into())
        }
        Property::Used => Some(volume.figures.used?.into()),
        Property::Origin => Some(volume.origin.as_deref()?.into()),
        Property::UsedBySnapshots => Some(volume.used_by_snapshots?.into()),
        _ => None,
    }
}
