"""Finding things in the console as a person does: by their names."""


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def rows(scope):
    return scope.locator("tbody tr")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def fill(scope, values):
    for label, value in values.items():
        field = scope.get_by_label(label, exact=True)
        if field.evaluate("element => element.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(str(value))


def in_dialog(page, submit, values=None):
    dialog = page.get_by_role("dialog")
    fill(dialog, values or {})
    press(dialog, submit)
    dialog.wait_for(state="detached")
