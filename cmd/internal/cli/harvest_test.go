package cli

import (
	"io"
	"net/http"
	"net/http/httptest"

	"github.com/rogpeppe/go-internal/testscript"
)

// offerRepository serves one record at $REPOSITORY, whatever is asked, and one course at $MOODLE.
func offerRepository(env *testscript.Env) {
	mux := http.NewServeMux()
	mux.HandleFunc("/oai", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>2026-02-03T10:00:00Z</responseDate>
			<ListRecords><record><header><identifier>oai:example.org:1</identifier></header><metadata>
			<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/"><title xmlns="http://purl.org/dc/elements/1.1/" xml:lang="en">Knots</title></dc>
			</metadata></record></ListRecords></OAI-PMH>`)
	})
	mux.HandleFunc("/webservice/rest/server.php", func(w http.ResponseWriter, r *http.Request) {
		answer := `{"errorcode": "accessexception"}`
		if r.PostFormValue("wstoken") == "0123456789abcdef" && r.PostFormValue("wsfunction") == "core_course_get_courses" {
			answer = `[{"id": 2, "fullname": "Knots"}]`
		}
		_, _ = io.WriteString(w, answer)
	})
	server := httptest.NewServer(mux)
	env.Defer(server.Close)
	env.Setenv("REPOSITORY", server.URL+"/oai")
	env.Setenv("MOODLE", server.URL+"/webservice/rest/server.php")
}
