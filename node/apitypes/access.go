package apitypes

import (
	"time"

	"github.com/melnode/melnode/store"
)

// Membership is the network that a node belongs to.
type Membership struct {
	Network string `json:"network"`
	Closed  bool   `json:"closed"`
	Serving bool   `json:"serving"`
	// Restart means that the node still serves under another name or secret.
	Restart bool `json:"restart"`
}

// Invitation is a ticket, and what is in it.
type Invitation struct {
	Membership
	Ticket string   `json:"ticket"`
	Addrs  []string `json:"addrs"`
}

// Admission is the outcome of joining.
type Admission struct {
	Membership
	// Unreached says why the node that invited did not answer. It is tried again.
	Unreached string `json:"unreached,omitempty"`
}

// Blocked is a peer that the node has nothing to do with.
type Blocked struct {
	UUID store.Origin `json:"uuid"`
	Name string       `json:"name"`
}

// Token is the rights of a caller other than the owner. With a Context it reads that
// and what the public does, and writes that alone. Without one it reads everything.
// With a User it acts as that person, and has no right that they lack.
type Token struct {
	Name     string        `json:"name"`
	Context  store.Context `json:"context,omitzero"`
	ReadOnly bool          `json:"readOnly"`
	Created  time.Time     `json:"created"`
	User     string        `json:"user,omitempty"`
}

// TrustLevel is how far the node's owner believes an origin, from 0 to 100.
type TrustLevel struct {
	UUID  store.Origin `json:"uuid"`
	Name  string       `json:"name"`
	Level int          `json:"level"`
}
