//! Coalescing: merges linked things into webs, heaviest link first, unless they conflict.
//!
//! Only things in one *family*, a component of the links, can end up together, so the caller need
//! look for conflicts only within families. Most have none, and merge whole.

use alloc::vec::Vec;
use cranelift_entity::EntityRef;
use tac_cfg::Table;

/// The most conflicts examined for one link. A link between two webs with more is left unmerged.
const MOST_CONFLICTS: u32 = 1024;

/// A union-find forest.
#[derive(Default)]
struct Forest<K>(Table<K, K>);

impl<K: EntityRef> Forest<K> {
    #[inline]
    fn find(&mut self, mut key: K) -> K {
        while self.0[key] != key {
            self.0[key] = self.0[self.0[key]];
            key = self.0[key];
        }
        key
    }

    /// The lower root survives, so a parent always precedes its children.
    #[inline]
    fn union(&mut self, a: K, b: K) -> K {
        let (a, b) = (self.find(a), self.find(b));
        let (root, child) = if a.index() < b.index() { (a, b) } else { (b, a) };
        self.0[child] = root;
        root
    }

    fn flatten(&mut self) {
        for key in self.0.keys() {
            self.0[key] = self.0[self.0[key]];
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Member {
    /// The link to it that was added last.
    last_link: Option<u32>,
    /// For a web: a ring through its conflicts, and their number.
    conflict: u32,
    conflict_count: u32,
    is_isolated: bool,
    /// For a family.
    has_links: bool,
    has_conflicts: bool,
}

#[derive(Default)]
pub(super) struct Webs<K> {
    /// After merging, the links that remain, between webs.
    pub links: Vec<(K, K, f32)>,
    webs: Forest<K>,
    families: Forest<K>,
    members: Table<K, Member>,
    /// The other side of each conflict, and the next in its ring.
    conflicts: Vec<(K, u32)>,
}

impl<K: EntityRef> Webs<K> {
    pub fn reset(&mut self, count: usize) {
        self.webs.0.clear();
        self.webs.0.extend((0..count).map(K::new));
        self.members.reset(count, Member::default());
        self.links.clear();
        self.conflicts.clear();
    }

    #[inline]
    pub fn add(&mut self) -> K {
        self.members.push(Member::default());
        self.webs.0.add(K::new(self.webs.0.len()))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Merges two things unconditionally.
    #[inline]
    pub fn unite(&mut self, a: K, b: K) {
        if a != b {
            self.webs.union(a, b);
        }
    }

    /// Asks for two things to be merged.
    #[inline]
    pub fn link(&mut self, from: K, to: K, weight: f32) {
        let last = &mut self.members[to].last_link;
        match last.map(|last| &mut self.links[last as usize]) {
            _ if from == to => {}
            Some(link) if link.0 == from => link.2 += weight,
            _ => {
                *last = Some(self.links.len() as u32);
                self.links.push((from, to, weight));
            }
        }
    }

    /// Ends the linking.
    pub fn find_families(&mut self) {
        self.webs.flatten();
        self.families.0.clear();
        self.families.0.extend_from_slice(&self.webs.0);
        for &(a, b, _) in &self.links {
            let family = self.families.union(a, b);
            self.members[family].has_links = true;
        }
        self.families.flatten();
    }

    /// The family of something that has links.
    #[inline]
    pub fn family(&self, key: K) -> Option<K> {
        Some(self.families.0[key]).filter(|&family| self.members[family].has_links)
    }

    /// Keeps two things apart, if they are of one family.
    #[inline]
    pub fn conflict(&mut self, a: K, b: K) {
        let family = self.families.0[a];
        if self.families.0[b] == family && self.web(a) != self.web(b) {
            self.members[family].has_conflicts = true;
            for (web, other) in [(self.web(a), b), (self.web(b), a)] {
                let conflict = self.conflicts.len() as u32;
                self.conflicts.push((other, conflict));
                self.splice(web, Member { conflict, conflict_count: 1, ..Member::default() });
            }
        }
    }

    /// Keeps something apart from everything.
    pub fn isolate(&mut self, key: K) {
        self.members[self.families.0[key]].has_conflicts = true;
        self.members[self.webs.0[key]].is_isolated = true;
    }

    /// Adds the conflicts of `other` to those of `web`.
    fn splice(&mut self, web: K, other: Member) {
        let own = &mut self.members[web];
        if own.conflict_count == 0 {
            own.conflict = other.conflict;
        } else if other.conflict_count > 0 {
            let (a, b) = (own.conflict as usize, other.conflict as usize);
            (self.conflicts[a].1, self.conflicts[b].1) = (self.conflicts[b].1, self.conflicts[a].1);
        }
        own.conflict_count += other.conflict_count;
    }

    pub fn merge(&mut self) {
        let mut links = core::mem::take(&mut self.links);
        links.retain(|&(a, b, _)| {
            let is_contested = self.members[self.families.0[a]].has_conflicts;
            if !is_contested {
                self.webs.union(a, b);
            }
            is_contested
        });
        links.sort_unstable_by_key(|&(a, b, weight)| (!weight.to_bits(), a.index(), b.index()));
        links.retain(|&(a, b, _)| !self.try_merge(a, b));
        self.webs.flatten();
        links.iter_mut().for_each(|link| *link = (self.web(link.0), self.web(link.1), link.2));
        self.links = links;
    }

    fn try_merge(&mut self, a: K, b: K) -> bool {
        let (mut a, mut b) = (self.webs.find(a), self.webs.find(b));
        if a == b {
            return true;
        }
        if self.members[a].conflict_count > self.members[b].conflict_count {
            (a, b) = (b, a);
        }
        let (fewer, more) = (self.members[a], self.members[b]);
        if fewer.is_isolated || more.is_isolated || fewer.conflict_count > MOST_CONFLICTS {
            return false;
        }
        let mut conflict = fewer.conflict;
        for _ in 0..fewer.conflict_count {
            let (other, next) = self.conflicts[conflict as usize];
            if self.webs.find(other) == b {
                return false;
            }
            conflict = next;
        }
        let root = self.webs.union(a, b);
        self.splice(root, if root == a { more } else { fewer });
        true
    }

    /// The member that names the web of `key`: its first.
    #[inline]
    pub fn web(&self, key: K) -> K {
        self.webs.0[key]
    }
}
