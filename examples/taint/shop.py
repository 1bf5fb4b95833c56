# The program that the facts describe. It is read, not run.

def lookup(text):
    database.execute(text)

def greet(box):
    page.write(box.name)

def handle(request):
    term = request.argument("q")
    user = request.cookie("user")
    order = Order()
    alias = order
    alias.note = term
    alias.name = escape(user)
    lookup(order.note)
    greet(order)
    draft = Order()
    draft.note = "none"
    shell.run(draft.note)
    draft.path = user
    files.open(draft.path)
