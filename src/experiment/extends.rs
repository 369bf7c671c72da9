//! Writes out each stage that `extends` another, so that nothing later need know of it.

use super::check::Rules;
use super::common::is_kinds_key;
use super::document::Declared;
use super::merge::{nothing_to_drop, overlay, take_without};
use super::node::{Data, Node};
use super::problem::{Place, Problems};
use super::sweep::give_way;
use crate::words::unknown;
use std::collections::HashMap;

#[derive(Clone, Copy)]
enum Parent {
    None,
    /// The stage, and where it is named.
    Stage(usize, Place),
    /// `extends` is at fault, which has been reported.
    Lost,
}

/// A parent takes its `--set` arguments before its children inherit from it.
pub fn write_out(stages: &mut [Declared], kinds: &[&dyn Rules], problems: &mut Problems) {
    let mut parents = parents(stages, kinds, problems);
    for index in parents_first(stages, &mut parents, problems) {
        let parent = match parents[index] {
            Parent::None => None,
            Parent::Stage(parent, _) if stages[parent].can_be_extended() => Some(stages[parent].entry.clone()),
            _ => {
                stages[index].is_orphan = true;
                continue;
            }
        };
        let stage = &mut stages[index];
        for setting in std::mem::take(&mut stage.overrides) {
            setting.apply(&mut stage.entry.value, parent.as_ref().map(|parent| &parent.value), problems);
        }
        let (path, body) = (format!("stages.{}", stage.entry.key), &mut stage.entry.value);
        if let Some(parent) = parent {
            let tables = body.table_places().into_iter().chain([stage.entry.place]);
            problems.add_heir(&stage.entry.key, &parent.key, tables);
            *body = inherit(parent.value, body.clone(), &path, problems);
        } else if !is_kinds_key("without", kind_of(body, kinds))
            && let Some(without) = body.remove("without")
        {
            problems.add(without.place, &path, "`without` drops inherited keys, so it needs `extends`");
        }
    }
}

/// The parent's keys, less those under `without`, with the child's on top.
pub fn inherit(mut inherited: Node, mut child: Node, path: &str, problems: &mut Problems) -> Node {
    let dropped = take_without(&mut child, path, problems);
    for (key, place) in &dropped {
        if key == "kind" {
            problems.add(*place, &format!("{path}.without"), "a stage keeps the kind of the one that it extends");
        } else if !inherited.has_dotted(key) && !inherited.has_dotted(&format!("sweep.{key}")) {
            problems.add(*place, &format!("{path}.without"), nothing_to_drop(&inherited, key));
        }
    }
    for (key, _) in dropped.iter().filter(|(key, _)| key != "kind") {
        inherited.remove_dotted(key);
        inherited.remove_dotted(&format!("sweep.{key}"));
    }
    if let Some(sweep) = inherited.get_mut("sweep") {
        give_way(sweep, &child);
        // The two may spell one key differently, nested or dotted.
        for (key, _) in child.get("sweep").map(Node::leaves).unwrap_or_default() {
            sweep.remove_dotted(&key);
        }
    }
    overlay(&mut inherited, child);
    inherited
}

fn kind_of<'a>(body: &Node, kinds: &[&'a dyn Rules]) -> Option<&'a dyn Rules> {
    let name = body.get("kind")?.text()?;
    kinds.iter().copied().find(|kind| kind.name() == name)
}

/// Takes `extends` out of each stage.
fn parents(stages: &mut [Declared], kinds: &[&dyn Rules], problems: &mut Problems) -> Vec<Parent> {
    let take = |stage: &mut Declared| {
        let body = &mut stage.entry.value;
        body.get("extends")?;
        if is_kinds_key("extends", kind_of(body, kinds)) { None } else { body.remove("extends") }
    };
    let named: Vec<Option<Node>> = stages.iter_mut().map(take).collect();
    let by_name: HashMap<&str, usize> = stages.iter().map(|stage| stage.entry.key.as_str()).zip(0..).collect();
    let parent_of = |(stage, extends): (&Declared, Option<Node>)| {
        let Some(extends) = extends else { return Parent::None };
        let (name, before) = (&stage.entry.key, problems.reported());
        if let Some(kind) = stage.entry.value.get("kind") {
            let cause = "give `kind` or `extends`, not both: a stage has the kind of the one that it extends";
            problems.add(kind.place, &format!("stages.{name}"), cause);
        }
        let cause = match extends.text().map(|parent| (parent, by_name.get(parent))) {
            Some((_, Some(_))) if problems.reported() > before => return Parent::Lost,
            Some((_, Some(&parent))) => return Parent::Stage(parent, extends.place),
            Some((parent, None)) => {
                unknown("stage", parent, stages.iter().map(|other| other.entry.key.as_str()).filter(|key| key != name))
            }
            None if matches!(extends.data, Data::List(_)) => "a stage extends one other; give one name".to_owned(),
            None => format!("expected a stage's name, found {}", extends.describe()),
        };
        problems.add(extends.place, &format!("stages.{name}.extends"), cause);
        Parent::Lost
    };
    stages.iter().zip(named).map(parent_of).collect()
}

/// Every stage, each after its parent. A cycle is reported once, and cut.
fn parents_first(stages: &[Declared], parents: &mut [Parent], problems: &mut Problems) -> Vec<usize> {
    let (mut order, mut entered) = (Vec::new(), vec![false; stages.len()]);
    for start in 0..stages.len() {
        let (mut chain, mut stage) = (Vec::new(), start);
        while !std::mem::replace(&mut entered[stage], true) {
            chain.push(stage);
            let Parent::Stage(parent, place) = parents[stage] else { break };
            if entered[parent]
                && let Some(first) = chain.iter().position(|&member| member == parent)
            {
                let members = [stage].into_iter().chain(chain[first..].iter().copied());
                let names: Vec<&str> = members.map(|member| stages[member].entry.key.as_str()).collect();
                let cause = format!("the stages extend each other in a cycle: {}", names.join(" → "));
                problems.add(place, &format!("stages.{}.extends", names[0]), cause);
                parents[stage] = Parent::Lost;
            }
            stage = parent;
        }
        order.extend(chain.into_iter().rev());
    }
    order
}
