package sources

import (
	"net/url"
	"strings"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/store/fault"
)

// ActOnSource does what a button in the list of sources says.
func ActOnSource(v *page.Visit) error {
	action := v.Param("action")
	if action == "add-source" {
		return add(v)
	}
	c, err := v.OwnContext(v.Ctx, v.Param("name"))
	if err != nil {
		return err
	}
	known := harvest.Request{Context: c, URL: v.Param("address"), Set: v.Param("set")}
	switch action {
	case "fetch", "accept-shrink":
		known.AcceptShrink = action == "accept-shrink"
		action, err = "fetch", v.StartHarvest(v.Ctx, known)
	case "schedule":
		err = reschedule(v, known)
	case "remove-source":
		_, err = v.Node.Harvester().End(v.Ctx, c, known.URL)
	default:
		err = fault.New(fault.Usage, "there is no action %.40q", action)
	}
	if err != nil {
		return err
	}
	return v.Redirect(page.Link("/sources", "page", "1"), action)
}

func reschedule(v *page.Visit, known harvest.Request) (err error) {
	known.Every, err = period(v)
	switch {
	case err != nil:
		return err
	case known.Every == 0:
		err = v.Node.Harvester().Unschedule(v.Ctx, known)
		if fault.KindOf(err) == fault.NotFound { // it had none
			return nil
		}
		return err
	}
	return v.StartHarvest(v.Ctx, known)
}

func period(v *page.Visit) (time.Duration, error) {
	if v.Param("every") == "" {
		return 0, nil
	}
	every, err := time.ParseDuration(v.Param("every"))
	if err != nil {
		return 0, fault.New(fault.Usage, "%.40q is no period", v.Param("every"))
	}
	return every, nil
}

// add shows the form again, with what was typed, if that cannot be taken.
func add(v *page.Visit) error {
	form := addForm{Address: strings.TrimSpace(v.Param("address")), Name: strings.TrimSpace(v.Param("name")), Schedules: schedules(v, v.Param("every"))}
	if err := start(v, form); err != nil {
		form.Problem = v.Fail(err)
		return showList(v, form)
	}
	return v.Redirect(page.Link("/sources", "page", "1"), "fetch")
}

func start(v *page.Visit, form addForm) error {
	address, err := url.Parse(form.Address)
	if err != nil || address.Hostname() == "" {
		return v.Refuse(fault.Usage, "Please give the whole address, beginning with https:// or http://.")
	}
	if form.Name == "" {
		form.Name = strings.ReplaceAll(strings.TrimPrefix(address.Hostname(), "www."), ":", "-")
	}
	c, err := v.OwnContext(v.Ctx, form.Name)
	if err != nil {
		return err
	}
	every, err := period(v)
	if err != nil {
		return err
	}
	return v.StartHarvest(v.Ctx, harvest.Request{Context: c, URL: form.Address, Every: every, Token: strings.TrimSpace(v.Param("token"))})
}

// ActOnReport does what a button beside a report says.
func ActOnReport(v *page.Visit) (err error) {
	action, name := v.Param("action"), v.Param("name")
	switch action {
	case "share-report":
		_, err = v.Sources().Share(v.Ctx, apitypes.ReportQuery{Context: name, Locale: string(v.Locale)})
	case "hide-failing", "show-failing":
		err = v.Sources().HideFailing(v.Ctx, name, action == "hide-failing")
	case "check-links":
		check := apitypes.CheckLinks{Context: name}
		if v.Param("weekly") != "" {
			check.Every = week
		}
		err = v.Sources().StartLinkCheck(v.Ctx, check)
	case "stop-link-checks":
		err = v.Sources().StopLinkChecks(v.Ctx, name)
	default:
		err = fault.New(fault.Usage, "there is no action %.40q", action)
	}
	if err != nil {
		return err
	}
	return v.Redirect(page.Link("/source", "name", name), action)
}
