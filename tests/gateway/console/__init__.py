"""A package, so that its browser and Playwright's event loop end before other tests start."""
