"""What a whole report says in reply to the question that its command asks.

`base.Answer` has what all commands share, and `registry.answer_for` chooses among its subclasses.
A new command needs one subclass, and one line in the registry.
"""
