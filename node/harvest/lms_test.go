package harvest_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/store/fault"
)

// The mocks follow the vendors' documentation of their APIs. No real LMS was at hand.

const secret = "7d1f0c9e55aa4b0c8e2f6a3b9c4d5e6f"

var withToken = harvest.Request{Token: secret + "\r\n"}

// serveMoodle answers the functions of a service. Like Moodle, it refuses with the status 200.
func serveMoodle(t *testing.T, w *web, functions map[string]string) {
	w.put("/moodle/my/", `<!DOCTYPE html><html><script>M.cfg = {"wwwroot": "$/moodle"};</script></html>`)
	w.handle("/moodle/webservice/rest/server.php", func(out http.ResponseWriter, r *http.Request) {
		if r.URL.RawQuery != "" || r.PostFormValue("moodlewsrestformat") != "json" {
			t.Errorf("asked %s", r.URL)
		}
		answer, isInService := functions[r.PostFormValue("wsfunction")]
		if token := r.PostFormValue("wstoken"); token != secret {
			answer = `{"exception": "moodle_exception", "errorcode": "invalidtoken", "message": "Invalid token ` + token + `"}`
		} else if !isInService {
			answer = `{"exception": "webservice_access_exception", "errorcode": "accessexception", "message": "Access control exception"}`
		}
		_, _ = io.WriteString(out, answer)
	})
}

const moodleCourses = `[
	{"id": 1, "fullname": "Front page", "categoryid": 0, "format": "site", "visible": 1},
	{"id": 2, "fullname": "Knots &amp; ropes", "shortname": "K1", "categoryid": 1, "visible": 1, "lang": "de_du", "timecreated": 1700000000,
	 "summary": "<p>Tie <b>them</b>.</p><p>pluginfile.php?token=` + secret + `</p>", "contacts": [{"id": 7, "fullname": "Tess Teacher"}],
	 "customfields": [{"shortname": "license", "value": "CC BY 4.0"}, {"shortname": "notes", "value": "for teachers"}, {"shortname": "x", "value": null}]},
	{"id": 3, "fullname": "Draft", "categoryid": 1, "visible": 0},
	{"id": 4, "fullname": "Exams", "categoryid": 3, "visible": 1}]`

// hasNoSecret looks through the store with its journal, and through what status shows.
func (m *mirror) hasNoSecret(secrets ...string) {
	m.tb.Helper()
	all := fmt.Sprint(must(m.Status()), m.triples(), m.skipped())
	for _, text := range secrets {
		if strings.Contains(all, text) || bytes.Contains(must(os.ReadFile(filepath.Join(m.dir, "store"))), []byte(text)) {
			m.tb.Errorf("%q was kept", text)
		}
	}
}

func TestMoodle(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/moodle/my/")
	functions := map[string]string{
		"core_course_get_courses_by_field": `{"courses": ` + moodleCourses + `, "warnings": []}`,
		"core_course_get_categories":       `[{"id": 1, "name": "Sailing", "parent": 0, "visible": 1}, {"id": 2, "parent": 0, "visible": 0}, {"id": 3, "parent": 2, "visible": 1}]`,
	}
	serveMoodle(t, w, functions)
	m.fails(fault.Usage, "a Moodle, which shows its courses only for a token", plain)
	if r := m.harvest(withToken); r.Kind != "moodle" || len(r.Warnings) > 0 {
		t.Errorf("%+v", r)
	}
	for property, want := range map[string]string{
		"title": "Knots & ropes", "url": w.url + "/moodle/course/view.php?id=2", "subject": "Sailing", "language": "de", "created": "2023-11-14",
		"license": "https://creativecommons.org/licenses/by/4.0/", "description": "Tie them.\npluginfile.php?token=[token]",
	} {
		m.values(property, want)
	}

	const wrong = "0000aaaa0000aaaa"
	if _, err := m.try(harvest.Request{Token: wrong}); fault.KindOf(err) != fault.Denied || strings.Contains(err.Error(), wrong) {
		t.Error(err)
	}
	m.hasNoSecret(secret, wrong, "Tess", "for teachers", "Draft", "Exams")

	// After a restart, the token that worked is still there.
	m.open()
	serveMoodle(t, w, map[string]string{"core_course_get_courses": `[]`})
	m.fails(fault.Conflict, "accept-shrink", plain)
	m.correct("Knots & ropes", "Ours")
	serveMoodle(t, w, map[string]string{"core_course_get_courses": `[{"id": 2, "fullname": "Knots", "visible": 0}]`})
	m.harvest(plain)
	m.holds("")

	must(m.End(t.Context(), m.context, ""))
	if left := must(os.ReadDir(filepath.Join(m.dir, "source-tokens"))); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAMoodleThatFailsToListItsCategoriesShowsNoHiddenCourse(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/moodle/my/")
	functions := map[string]string{
		"core_course_get_courses_by_field": `{"courses": [{"id": 4, "fullname": "Exams", "categoryid": 3, "customfields": [{"shortname": "ects", "value": 5}]}]}`,
		"core_course_get_categories":       `{"exception": "dml_read_exception", "errorcode": "dmlreadexception", "message": "Error reading from database"}`,
	}
	serveMoodle(t, w, functions)
	m.fails(fault.Denied, "dmlreadexception", withToken)
	m.holds("")
}

// serveCanvas answers a list with its pages, of which the last links to beyond.
func serveCanvas(w *web, path, beyond string, pages ...string) {
	isThrottled := true
	w.handle("/api/v1/"+path, func(out http.ResponseWriter, r *http.Request) {
		page := len(r.FormValue("page"))
		switch {
		case r.Header.Get("Authorization") != "Bearer "+secret:
			out.Header().Set("WWW-Authenticate", `Bearer realm="canvas-lms"`)
			http.Error(out, `{"errors": [{"message": "Invalid access token."}]}`, http.StatusUnauthorized)
			return
		case page == 1 && isThrottled:
			isThrottled = false
			http.Error(out, "403 Forbidden (Rate Limit Exceeded)", http.StatusForbidden)
			return
		case page+1 < len(pages):
			out.Header().Set("Link", fmt.Sprintf(`<%s>; rel="current",<%[1]s?page=%s>; rel="next"`, w.url+r.URL.Path, strings.Repeat("x", page+1)))
		case beyond != "":
			out.Header().Set("Link", "<"+beyond+`>; rel="next"`)
		}
		_, _ = io.WriteString(out, pages[page])
	})
}

func TestCanvas(t *testing.T) {
	const first = `[{"id": 1, "name": "My nickname", "original_name": "Knots", "course_code": "K1", "workflow_state": "available", "license": "cc_by_sa",
		"public_description": "Tie them.", "syllabus_body": "for members", "enrollments": [{"type": "student", "computed_final_grade": "grade F"}]},
		{"id": 2, "name": "Draft", "workflow_state": "unpublished"}, {"id": 3, "access_restricted_by_date": true}]`
	const second = `[{"id": 4, "name": "Sails", "workflow_state": "completed", "locale": "en-GB", "created_at": "2024-05-01T00:00:00-06:00"}]`
	w := newWeb(t)
	m := newMirror(t).at(w.url)
	m.SetBackoff(0)
	login := untouched(t)
	w.handle("/", func(out http.ResponseWriter, r *http.Request) { http.Redirect(out, r, login, http.StatusFound) })
	serveCanvas(w, "accounts", "", `[{"id": 5}]`)
	serveCanvas(w, "accounts/5/courses", "", first, second)
	serveCanvas(w, "courses", "", second)
	m.fails(fault.Usage, "a Canvas, which", plain)
	m.fails(fault.Denied, "the token is wrong", harvest.Request{Token: "mistyped-token"})
	m.harvest(withToken)
	m.values("title", "Knots Sails")
	m.values("license", "https://creativecommons.org/licenses/by-sa/4.0/")
	m.values("created", "2024-05-01")

	serveCanvas(w, "accounts/5/courses", untouched(t)+"/more", first)
	m.fails(fault.Denied, "was not contacted", plain)
	elsewhere := untouched(t)
	w.handle("/api/v1/accounts/5/courses", func(out http.ResponseWriter, r *http.Request) {
		http.Redirect(out, r, elsewhere+"/"+secret, http.StatusTemporaryRedirect)
	})
	m.fails(fault.Denied, "/[token]", plain)
	m.values("title", "Knots Sails")
	m.hasNoSecret(secret, "for members", "grade F", "Draft")

	serveCanvas(w, "accounts", "", `[]`) // as for a teacher
	must(0, m.Start(t.Context(), harvest.Request{Context: m.context, URL: m.url}))
	m.runUntilIdle()
	m.values("title", "Sails")
	m.at(w.url+"/api/v1/courses?access_token="+secret).fails(fault.Usage, "token-file", plain)
}

func TestCoursesOfWhichCanvasTellsNothingDoNotEmptyTheMirror(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/api/v1/courses")
	serveCanvas(w, "courses", "", `[{"id": 1, "name": "Knots", "workflow_state": "available"}]`)
	m.harvest(withToken)
	serveCanvas(w, "courses", "", `[{"id": 1, "access_restricted_by_date": true}]`)
	m.fails(fault.Conflict, "accept-shrink", plain)
	m.values("title", "Knots")
}
