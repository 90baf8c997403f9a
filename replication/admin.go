package replication

import (
	"slices"

	"github.com/melnode/melnode/replication/internal/primary"
	"github.com/melnode/melnode/store"
)

// Admin sets the audiences, the grants and the versions of a node's contexts, and names a person
// in their entries. It asks for no right.
type Admin struct {
	j        *Journals
	policies primary.Policies
	versions primary.Versions
}

// By returns the admin who is a person. The methods of [Journals] name nobody.
func (j *Journals) By(p Person) Admin {
	owner := j.owner
	owner.Author = p
	return Admin{j, primary.Policies{Owner: owner}, primary.Versions{Owner: owner}}
}

// Publish is [Journals.Publish]. The checkpoint of one without history names nobody.
func (a Admin) Publish(name string, p Publication) (sharesDeleted bool, err error) {
	sharesDeleted, err = a.policies.Publish(name, p.To, p.WithoutHistory)
	if err == nil && len(p.To) > 0 && a.j.peers.Serving() {
		a.j.publications.add(a.j.copies.Own(name), slices.Clone(p.To))
	}
	return sharesDeleted, err
}

// Unpublish is [Journals.Unpublish].
func (a Admin) Unpublish(name string) error { return a.policies.Unpublish(name) }

// Grant is [Journals.GrantRight].
func (a Admin) Grant(name string, writer store.Origin, right Right) error {
	return a.policies.Grant(name, writer, right)
}

// Revoke is [Journals.Revoke].
func (a Admin) Revoke(name string, writer store.Origin) error { return a.policies.Revoke(name, writer) }

// Protect is [Journals.Protect].
func (a Admin) Protect(name string, percent int) error { return a.policies.Protect(name, percent) }

// NameVersion is [Journals.NameVersion].
func (a Admin) NameVersion(name, version string) (Version, error) {
	return a.versions.Name(name, version)
}

// DropVersion is [Journals.DropVersion].
func (a Admin) DropVersion(name, version string) error { return a.versions.Drop(name, version) }
