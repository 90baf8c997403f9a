// Package demo shows melnode's main job with three real peers on loopback. It
// prints nothing that a command did not return, but for its own remarks.
package demo

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/store/rdf"
)

// The sample is two catalogues in different vocabularies, which have a few works in common.
var (
	//go:embed lms.ttl
	lmsSample []byte
	//go:embed library.ttl
	librarySample []byte
)

const (
	sampleQuery = `title(R, T) :- dcterms:title(R, T).
    title(R, T) :- schema:name(R, T).
    ?(Title) - title(R, Title), s(R, _, <https://example.org/subject/knots>) order by Title`
	anyQuery = `?(Property, count(S)) - s(S, Property, O) order by count(S) desc limit 5`
)

// Run runs the demo on the files, or with none on a sample. With serve it then
// leaves the peers up, until ctx ends.
func Run(ctx context.Context, out io.Writer, files []string, serve bool, command Command) (err error) {
	dir, err := os.MkdirTemp("", "melnode-demo-")
	if err != nil {
		return fmt.Errorf("make a folder for the demo: %w", err)
	}
	c := &cluster{ctx: ctx, out: out, dir: dir, command: command}
	defer func() { err = errors.Join(err, c.close(), os.RemoveAll(dir)) }()
	t := tour{cluster: c, files: files}
	if len(files) == 0 {
		t.files, t.libraryFile = []string{filepath.Join(dir, "lms.ttl")}, filepath.Join(dir, "library.ttl")
		if err := errors.Join(os.WriteFile(t.files[0], lmsSample, 0o600), os.WriteFile(t.libraryFile, librarySample, 0o600)); err != nil {
			return err
		}
	}
	c.say("Three peers start on loopback, each with its own key and store:\n")
	t.lms, err = c.start("lms", "")
	if err != nil {
		return err
	}
	t.broker, err = c.start("broker", "Open Learning Catalogue")
	if err != nil {
		return err
	}
	t.library, err = c.start("library", "")
	if err != nil {
		return err
	}
	if err := t.share(); err != nil {
		return err
	}
	comments, err := t.annotate()
	if err != nil {
		return err
	} else if serve {
		return t.serve()
	}
	return t.shutDown(comments)
}

// tour is the steps of the demo, and what they hand on to each other.
type tour struct {
	*cluster
	lms, broker, library *peer
	catalogue            string // the largest of the LMS's contexts

	files       []string // the LMS's
	libraryFile string   // "" unless the tour is of the sample
}

func (t *tour) share() error {
	t.say("\n1. The LMS imports a catalogue and publishes it.")
	t.run(t.lms, append([]string{"import", "--context", "catalogue"}, t.files...)...)
	status, err := t.lms.Owner().Status()
	if err := errors.Join(t.err, err); err != nil {
		return err
	}
	most := -1
	for _, c := range status.Contexts {
		if c.Triples > most {
			t.catalogue, most = c.Context.Name, c.Triples
		}
	}
	t.run(t.lms, "publish", t.catalogue)
	if t.libraryFile != "" {
		t.say("\nSo does the library, in another vocabulary.")
		t.run(t.library, "import", "--context", "catalogue", t.libraryFile)
		t.run(t.library, "publish", "catalogue")
	}

	t.say("\n2. The broker follows every catalogue in the network, and answers from its replicas.")
	t.run(t.broker, "replicate", "*/"+t.catalogue)
	t.run(t.broker, "sync")
	if t.libraryFile == "" {
		t.run(t.broker, "query", anyQuery)
	} else {
		t.run(t.broker, "query", "--origins", sampleQuery)
	}
	return t.err
}

// annotate returns a query for what it has added.
func (t *tour) annotate() (comments string, err error) {
	resource, err := t.resource()
	if err != nil {
		return "", err
	}
	comments = fmt.Sprintf("?(Comment) - rdfs:comment(%s, Comment)", resource)

	t.say("\n3. The library, as an annotator, publishes a note. A query to all peers finds it, and says whose it is.")
	t.run(t.library, "modify", "--context", "notes", fmt.Sprintf(`insert rdfs:comment(%s, "Good for beginners").`, resource))
	t.run(t.library, "publish", "notes")
	t.run(t.broker, "query", "--scope", "peers", "--origins", comments)

	t.say("\n4. The library asks for a change to the catalogue. That takes the LMS's grant.")
	request := []string{"modify", "--context", "lms/" + t.catalogue, fmt.Sprintf(`insert rdfs:comment(%s, "Checked by the annotator").`, resource)}
	t.expect(1, t.library, request...)
	t.run(t.lms, "grant", t.catalogue, t.library.Identity().UUID.String())
	t.run(t.library, request...)
	t.run(t.broker, "sync")
	t.run(t.broker, "log", "--format", "summary")

	t.join(resource)
	return comments, t.err
}

func (t *tour) serve() error {
	t.run(t.broker, "replicate", "library/*")
	t.run(t.broker, "sync")
	invitation, err := t.inviteAnnotator()
	if err != nil {
		return err
	}
	t.say("\nThe peers stay up. This is the broker's catalogue, as its visitors see it:\n\n  %s/search", t.broker.url)
	t.say("\nEach of these links signs one browser in to a console, within ten minutes:\n")
	for _, peer := range t.peers {
		link, err := client.New(peer.url, peer.Token()).SignInLink(t.ctx)
		if err != nil {
			return err
		}
		t.say("  %-9s  %s", peer.Identity().Name, link.URL)
	}
	t.say("\nTo try being an annotator, open this invitation of the library's, find a resource and press Edit.")
	t.say("A change to the LMS's catalogue then waits in the Inbox of the LMS's console.\n\n  %s", invitation)
	t.say("\n`melnode --dir %s console` prints another link to a console, and other commands work there too.", quote(t.lms.Dir()))
	t.say("Ctrl-C stops the peers and removes their folders.")
	if t.err == nil {
		<-t.ctx.Done()
	}
	return t.err
}

// inviteAnnotator returns the link of a person at the library, whose changes the LMS reviews.
func (t *tour) inviteAnnotator() (link string, err error) {
	t.say("\n6. From now on the LMS reviews the library's changes, and shows everyone's comments.")
	t.run(t.lms, "grant", t.catalogue, t.library.Identity().UUID.String(), "--propose")
	t.run(t.library, "replicate", "lms/"+t.catalogue)
	t.run(t.library, "sync")
	t.run(t.lms, "replicate", "*/public-discussion")
	invitation, err := t.library.Accounts().Add("annotator", apitypes.RoleEditor, nil)
	return t.library.url + apitypes.InvitationPath + "?code=" + invitation.Code, errors.Join(t.err, err)
}

func (t *tour) shutDown(comments string) error {
	t.say("\n6. The LMS shuts down. The broker still has its statements, the new one too.")
	if err := t.lms.stop(); err != nil {
		return err
	}
	t.run(t.broker, "query", "--origins", comments)
	t.say("\nThe peers and their folders are now removed. `melnode demo --serve` leaves them up, with their consoles.")
	return t.err
}

func (t *tour) join(resource rdf.Term) {
	t.say("\n5. The title is at the LMS, the price at the broker and the rating at the library. One row has all three.")
	t.run(t.broker, "modify", "--context", "prices", fmt.Sprintf("insert schema:price(%s, 9.50).", resource))
	t.run(t.broker, "publish", "prices")
	t.run(t.library, "modify", "--context", "notes", fmt.Sprintf("insert schema:ratingValue(%s, 5).", resource))
	t.run(t.library, "query", "--scope", "network",
		"?(Title, Price, Rating) - schema:ratingValue(R, Rating), schema:price(R, Price), dcterms:title*(R, Title)")
}

// resource returns something in the catalogue to annotate, with a title if it can.
func (t *tour) resource() (rdf.Term, error) {
	var found rdf.Term
	for _, pattern := range []string{"dcterms:title(R, _)", "s(R, _, _)"} {
		text := "?(R) - " + pattern + ", qel:nodeType(R, qel:NonAnonymousResource) limit 1"
		q, err := t.lms.Owner().Prepare(t.ctx, node.Query{Text: text, Contexts: []string{t.catalogue}})
		if err == nil {
			_, err = q.Run(t.ctx, func(row []rdf.Term) error {
				found = row[0]
				return nil
			})
		}
		if err != nil || !found.IsZero() {
			return found, err
		}
	}
	return rdf.IRI("http://example.org/catalogue"), nil
}
