package notes

import (
	"net/http"
	"slices"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// mostIRIs is how many of a work's IRIs its discussion covers.
const mostIRIs = 20

// Topic is the resource that is discussed, and the page on which that happens. Each form carries it.
type Topic struct {
	IRIs     []string // its own, and then the others of its work
	OnRecord bool     // or else on the page of its statements
	Scope    node.Scope
}

// OnRecord returns the topic of a work's page.
func OnRecord(id string, sameAs []string, scope node.Scope) Topic {
	t := Topic{IRIs: []string{id}, OnRecord: true, Scope: scope}
	for _, iri := range sameAs {
		if len(t.IRIs) < mostIRIs && len(iri) <= graph.LongestLink && !slices.Contains(t.IRIs, iri) {
			t.IRIs = append(t.IRIs, iri)
		}
	}
	return t
}

// TopicOf reads the topic that a form carries.
func TopicOf(v *page.Visit) (Topic, error) {
	t := OnRecord(v.Param("iri"), v.Request.Form["also"], v.Scope())
	t.OnRecord = v.Param("on") == "record"
	for _, iri := range t.IRIs {
		if rdf.IRI(iri).Check() != nil || len(iri) > graph.LongestLink {
			return t, v.Refuse(fault.Usage, "The form names no resource. Please open the resource’s page again.")
		}
	}
	return t, nil
}

// params returns names and values in turn, which [TopicOf] reads.
func (t Topic) params() []string {
	params := []string{"iri", t.IRIs[0], "scope", string(t.Scope)}
	if t.OnRecord {
		params = append(params, "on", "record")
	}
	for _, iri := range t.IRIs[1:] {
		params = append(params, "also", iri)
	}
	return params
}

// Fields returns the hidden fields of a form, each as its name and value.
func (t Topic) Fields() [][]string { return slices.Collect(slices.Chunk(t.params(), 2)) }

func (t Topic) address(params ...string) string {
	if t.OnRecord {
		return page.Link("/record", append(params, "id", t.IRIs[0], "scope", string(t.Scope))...)
	}
	return page.Link("/resource", append(params, "iri", t.IRIs[0], "scope", string(t.Scope))...)
}

// Back returns the address of the discussion.
func (t Topic) Back() string { return t.address() + "#discussion" }

// Return ends a change with the discussion, and there a notice that noticeOf knows.
func (t Topic) Return(v *page.Visit, notice string) error {
	return SeeOther(v, t.address("did", notice)+"#discussion")
}

// SeeOther redirects to a page of the node, without a notice in its frame.
func SeeOther(v *page.Visit, address string) error {
	http.Redirect(v.Response, v.Request, v.Site.Path+address, http.StatusSeeOther)
	return nil
}

// noticeOf words the key in the address, so that a link cannot put words into the page's mouth.
func noticeOf(v *page.Visit) string {
	switch l := v.Locale; v.Param("did") {
	case doComment, doReply, doEdit:
		return l.Say("Your comment is saved.")
	case doTag:
		return l.Say("Your tags are saved.")
	case doRate:
		return l.Say("Your rating is saved.")
	case doDelete:
		return l.Say("It is deleted.")
	case doHide:
		return l.Say("It is hidden. Only reviewers and its author see it here.")
	case doRestore:
		return l.Say("It is shown again.")
	case "waits":
		return l.Say("It is not shown yet: it waits for a reviewer, or for the owner’s node.")
	case "follow":
		return l.Say("You follow this resource. Its changes and comments appear under Activity.")
	case "unfollow":
		return l.Say("You no longer follow this resource.")
	}
	return ""
}

// formFor says where an annotation on a subject will be kept, and who will see it.
// It returns nil if the caller cannot make one.
func formFor(v *page.Visit, subject string) (*form, error) {
	if !v.Offers(node.Comment) {
		return nil, nil
	}
	c, err := v.Discussion().ContextFor(rdf.IRI(subject))
	if fault.KindOf(err) == fault.NotFound {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if mayComment := v.May(node.Comment, c) == nil; !mayComment {
		return nil, nil
	}
	// The caller may not see all of a policy, but is told what it means for their words.
	copies, err := v.Node.Journals().Status(c)
	if err != nil && fault.KindOf(err) != fault.NotFound {
		return nil, err
	}
	isPublic, isShared := c.Name == discussion.PublicName, false
	for _, s := range copies {
		isPublic, isShared = s.Policy.Public, len(s.Policy.Audience) > 0
	}
	f, name := &form{Context: c.String(), Longest: longestComment}, v.Discussion().Author().Name
	if name == "" {
		name = v.Origins.Of(c.Origin).Name
	}
	switch l := v.Locale; {
	case isPublic && v.Node.AdmitsVisitors():
		f.Audience = l.Say("Everyone can read this, under the name %s, and other nodes can copy it.", name)
	case isPublic || isShared:
		f.Audience = l.Say("People who have signed in here and may see this resource can read this, under the name %s. So can the nodes with which the admin shares the discussion.", name)
	default:
		f.Audience = l.Say("Only people who have signed in here and may see this resource can read this, under the name %s.", name)
	}
	return f, nil
}
