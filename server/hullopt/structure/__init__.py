"""Recognition of plates, panels, stiffeners, girders and pillars in a mesh.

`recognition` runs the steps in order, and `model` holds their results. A *side* is one edge of one
shell. A *wall* is crossing plating that is taken as rigid, such as a bulkhead. A *station* is a
mesh edge on which a beam or a shell web stands, and a *span* is the stations between two supports.
A span *holds* plating if it is stiff enough to bound a buckling panel.
"""
