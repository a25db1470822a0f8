"""`mse app`: a local web page for advice. It holds no science of its own.

The browser sends the whole form with a revision number (`static/app.js`). A `visit` checks it
(`form`), has a `worker` read the tables (`reading`) and answer (`answering`), and sends back parts
of the page that bear the same number. The browser shows no part whose number is not the latest.
It remembers the job (`static/job.js`), so a visit holds nothing that a reload would lose.
"""
